"""A model's blocks, cut anew into chunks whose bounds depend on nothing but the values. Sums are
then taken in one order, whatever the threads do."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

from varigen.lazy import Array, np


class Block(NamedTuple):
    values: Mapping[str, Array]  # doubles by the text of their formula, with NaN for missing
    runs: Array | None  # of each row, from 0, if the model is run several times

    @property
    def size(self) -> int:
        return len(next(iter(self.values.values())))

    def rows(self, chosen: Array | slice) -> Block:
        values = {text: x[chosen] for text, x in self.values.items()}
        return Block(values, None if self.runs is None else self.runs[chosen])


class Chunk(NamedTuple):
    """Rows of the units (rows or runs) from `start` up to `stop`, which count from 0. It holds
    whole units, or else a piece of one."""

    values: Mapping[str, Array]
    start: int
    stop: int
    units: Array | None = None  # of each row, unless each row is one
    is_piece: bool = False
    ends_unit: bool = True
    weights: Array | None = None

    def shifted(self, by: int) -> Chunk:
        units = None if self.units is None else self.units + by
        return self._replace(start=self.start + by, stop=self.stop + by, units=units)


def with_places(blocks: Iterable[Block]) -> Iterator[tuple[Block, Array]]:
    """Each block, and the place of each of its rows in its run, from 0."""
    run, done = 0, 0
    for block in blocks:
        if not block.size:
            continue
        places = np.arange(done, done + block.size)
        if block.runs is not None:
            places -= np.maximum.accumulate(np.where(np.diff(block.runs, prepend=run), places, 0))
            run = int(block.runs[-1])
        done = int(places[-1]) + 1
        yield block, places


def warmed_up(blocks: Iterable[Block], warmup: int) -> Iterator[Block]:
    """Without the first rows of each run."""
    if not warmup:
        yield from blocks
        return
    for block, places in with_places(blocks):
        yield block if places.min() >= warmup else block.rows(places >= warmup)


class Feed:
    def __init__(self, blocks: Iterator[Block], empty: Block, rows: int) -> None:
        """A chunk has at most so many `rows`, and spans at most so many runs."""
        self.blocks, self.held, self.most = blocks, empty, rows
        self.units = self.rows = 0  # that have been given out whole
        self.in_a_run = False

    def chunks(self, stop: int) -> Iterator[Chunk]:
        """Until so many units have been given out in all, or the rows run out."""
        while self.units < stop:
            limit = self.units + 1 if self.in_a_run else min(stop, self.units + self.most)
            self._fill(limit)
            chunk = self._of_rows(limit) if self.held.runs is None else self._of_runs(limit)
            if chunk.start == chunk.stop:
                return
            self.in_a_run = not chunk.ends_unit
            self.units = chunk.stop if chunk.ends_unit else chunk.start
            yield chunk

    def _fill(self, limit: int) -> None:
        parts, size = [self.held], self.held.size

        def is_enough(last: Block) -> bool:
            if last.runs is None:
                return size >= limit - self.units
            return size > self.most or bool(last.size and last.runs[-1] >= limit)

        while not is_enough(parts[-1]) and (block := next(self.blocks, None)) is not None:
            parts.append(block)
            size += block.size
        parts = [part for part in parts if part.size] or [self.held]
        self.held = parts[0]
        if len(parts) > 1:
            values = {
                text: np.concatenate([p.values[text] for p in parts]) for text in parts[0].values
            }
            runs = [part.runs for part in parts if part.runs is not None]
            self.held = Block(values, np.concatenate(runs) if runs else None)

    def _take(self, rows: int) -> Block:
        taken, self.held = self.held.rows(slice(rows)), self.held.rows(slice(rows, None))
        self.rows += taken.size
        return taken

    def _of_rows(self, limit: int) -> Chunk:
        taken = self._take(limit - self.units)
        return Chunk(taken.values, self.units, self.units + taken.size)

    def _of_runs(self, limit: int) -> Chunk:
        runs, start = self.held.runs, self.units
        assert runs is not None
        if len(runs) > self.most:
            limit = min(limit, int(runs[self.most]))
        if limit == start:
            values, runs = self._take(self.most)
            return Chunk(values, start, start + 1, runs, is_piece=True, ends_unit=False)
        values, runs = self._take(int(np.searchsorted(runs, limit)))
        return Chunk(values, start, limit, runs, is_piece=self.in_a_run)
