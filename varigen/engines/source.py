"""What every source of uniforms offers."""

from __future__ import annotations

from array import array
from collections.abc import Sequence
from typing import Any

from varigen.errors import option
from varigen.kernel import program
from varigen.kernel.recurrences import AS_WORDS
from varigen.lazy import Array, NamedTuple, np, sha256

LARGEST_UNIFORM = 1 - 1 / (1 << 53)


class Grid(NamedTuple):
    """The uniforms a source can give: `size` consecutive multiples of 1/denominator."""

    denominator: int
    first: int
    size: int

    @property
    def half_step(self) -> float:
        return 0.5 / self.denominator


DOUBLE_GRID = Grid(1 << 53, 0, 1 << 53)


class Source(program.Stream):
    grid = DOUBLE_GRID

    @property
    def option(self) -> str:
        """How a message names this source."""
        return option("engine")

    def uniforms(self, each: int = 1, avoid: str | Sequence[str] = "") -> list[program.Symbol]:
        """For a program in which every row takes so many. `avoid` is for all or for each."""
        return program.uniforms(self, [avoid] * each if isinstance(avoid, str) else avoid)

    def take(self, n: int) -> Array:
        """The next n uniforms in a new array; fewer only when a replayed list ends."""
        raise NotImplementedError

    def split(self, parts: int) -> list[Source]:
        """Sources for the parts of a compound method. This one is not used afterwards."""
        raise NotImplementedError

    def columns(self, names: list[str]) -> list[Source]:
        """Sources for the columns of a table."""
        return self.split(len(names))

    def take_inside(self, n: int, avoid: str) -> Array:
        """As take, but any 0 or 1 named in `avoid` moves inward by half a step."""
        return self._inside(self.take(n), avoid)

    def _inside(self, u: Array, avoid: str) -> Array:
        if u.size and "0" in avoid and self.may_give(0) and u.min() == 0:
            u[u == 0] = self.grid.half_step
        if u.size and "1" in avoid and self.may_give(1) and u.max() == 1:
            u[u == 1] = min(1 - self.grid.half_step, LARGEST_UNIFORM)
        return u

    def take_rows(self, rows: int, avoid: Sequence[str]) -> Sequence[Array]:
        """A row takes a uniform for each entry of `avoid`. Array j has the j-th of every row."""
        each, alike = len(avoid), len(set(avoid)) == 1
        flat = self.take_inside(rows * each, avoid[0] if alike else "")
        columns = list(flat[: len(flat) // each * each].reshape(-1, each).T)
        return columns if alike else list(map(self._inside, columns, avoid))

    def take_words(self, out: Array) -> Array:
        """Fills the start of `out` with a 64-bit word for each uniform, and gives that part. A
        word's leading 53 bits are the uniform's, moved to the middle of its step."""
        bits = (self.take(len(out)) * float(1 << 53)).astype(np.int64)
        bits = np.minimum(bits + (1 << 52) // self.grid.denominator, (1 << 53) - 1)
        return np.left_shift(bits.view(np.uint64), 11, out=out[: len(bits)])

    def may_give(self, end: int) -> bool:
        return self.grid.first <= end * self.grid.denominator < self.grid.first + self.grid.size


def supplied(source: Source) -> program.NativeEngine:
    """For a source that never ends, and that may be asked for more than the rows so far need."""

    def batch(n: int, as_words: bool) -> Array:
        return source.take_words(np.empty(n, np.uint64)) if as_words else source.take(n)

    return program.NativeEngine("supplied", batch, half_step=source.grid.half_step)


class Engine(Source):
    """A source that makes its uniforms from integers in 0 .. modulus - 1."""

    modulus: int

    @property
    def native(self) -> program.NativeEngine:
        return supplied(self)

    def integers(self, n: int) -> Array:
        raise NotImplementedError


class KeyedEngine(Engine):
    """An engine with an independent child stream for each path of 32-bit words."""

    name: str

    def __init__(self, seed: Any, stream: int, path: tuple[int, ...] = ()) -> None:
        self.seed, self.stream, self.path = seed, stream, path
        self.start()

    @property
    def option(self) -> str:
        return option("engine", self.name)

    def start(self) -> None:
        raise NotImplementedError

    def in_place_of(self, source: Source) -> Source:
        """The stream that lies where that one lies, but under this engine's seed and stream."""
        if isinstance(source, Antithetic):
            return Antithetic(self.in_place_of(source.inner))
        assert isinstance(source, KeyedEngine)
        return self._child(*source.path) if source.path else self

    def _child(self, *words: int) -> Source:
        return type(self)(self.seed, self.stream, (*self.path, *words))

    def split(self, parts: int) -> list[Source]:
        return [self._child(part) for part in range(parts)]

    def columns(self, names: list[str]) -> list[Source]:
        return [self._child(*name_words(name)) for name in names]

    @property
    def spawn_key(self) -> tuple[int, ...]:
        """Stream K is NumPy's K-th spawned child; a part's key is longer than any stream's."""
        if self.path:
            return (self.stream & 0xFFFFFFFF, self.stream >> 32, *self.path)
        return (self.stream,) if self.stream else ()


class WordEngine(KeyedEngine):
    """An engine whose uniforms are the leading 53 bits of 64-bit words, made in the kernel."""

    modulus = 1 << 64
    state: array[int]

    @property
    def native(self) -> program.NativeEngine:
        return program.NativeEngine(self.name, self.state)

    def fill(self, out: Array, least: float) -> None:
        """The next uniforms, none below `least`; or for AS_WORDS the words themselves."""
        raise NotImplementedError

    def take_words(self, out: Array) -> Array:
        self.fill(out, AS_WORDS)
        return out

    def integers(self, n: int) -> Array:
        return self.take_words(np.empty(n, np.uint64))

    def take_inside(self, n: int, avoid: str) -> Array:
        self.fill(u := np.empty(n), self.grid.half_step if "0" in avoid else 0.0)
        return u

    def take(self, n: int) -> Array:
        return self.take_inside(n, "")


def name_words(name: str) -> list[int]:
    digest = sha256(name.encode("utf-8", "surrogateescape"))
    return [int.from_bytes(digest[start : start + 4], "little") for start in range(0, 16, 4)]


class Antithetic(Source):
    def __init__(self, inner: Source) -> None:
        self.inner = inner
        denominator, first, size = inner.grid
        self.grid = Grid(denominator, denominator - (first + size - 1), size)

    @property
    def option(self) -> str:
        return self.inner.option

    @property
    def native(self) -> program.NativeEngine | None:
        inner = self.inner.native
        if inner and inner.kind == "supplied":
            return supplied(self)
        return inner and inner._replace(mirrored=not inner.mirrored)

    def take(self, n: int) -> Array:
        return 1 - self.inner.take(n)

    def may_give(self, end: int) -> bool:
        return True  # 1 - u rounds to 1 for a tiny u

    def split(self, parts: int) -> list[Source]:
        return [Antithetic(part) for part in self.inner.split(parts)]

    def columns(self, names: list[str]) -> list[Source]:
        return [Antithetic(column) for column in self.inner.columns(names)]


class Replay(Source):
    def __init__(self, uniforms: Array) -> None:
        self.remaining = uniforms

    @property
    def option(self) -> str:
        return option("uniforms")

    def take(self, n: int) -> Array:
        taken, self.remaining = self.remaining[:n], self.remaining[n:]
        return taken.copy()

    def may_give(self, end: int) -> bool:
        return True

    def split(self, parts: int) -> list[Source]:
        return [Replay(self.remaining[part::parts]) for part in range(parts)]
