"""Draw, encode, write: on several threads at once, yet in order."""

from __future__ import annotations

import os
import threading
from collections.abc import Callable, Iterator, Sequence
from itertools import chain, islice
from typing import TYPE_CHECKING

from varigen.io.write.base import Document, Encoder
from varigen.io.write.sinks import Sink, sink
from varigen.lazy import Array

if TYPE_CHECKING:
    from varigen.io.write.pacing import Pace

# A block is its columns, or a function that draws them, which any thread may call at any time.
Block = Sequence[Array] | Callable[[], Sequence[Array]]
Blocks = Iterator[Block]
Progress = Callable[[int], None]
MOST_JOBS = 16  # keeps the buffers within the memory promised


def default_jobs() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, 4)


def block_rows(encoder: Encoder) -> int:
    """Enough rows to make each step's overhead small, and few enough to fit a pipe's buffer."""
    rows = max((1 << 20) // encoder.row_size, 1)
    return min(1 << (rows.bit_length() - 1), 1 << 16)


def drawn(block: Block | None) -> Sequence[Array]:
    """No columns for no block."""
    return block() if callable(block) else block or ()


class _Pipeline:
    """Each worker takes a block in its turn, draws and encodes it at leisure, and writes it in its
    turn. A failure waits for its turn too, so that all that precedes it is written."""

    def __init__(self, blocks: Blocks, encoder: Encoder, document: Document, rows: int) -> None:
        self.blocks, self.encoder, self.document, self.rows = blocks, encoder, document, rows
        self.taking, self.writing = threading.Lock(), threading.Lock()
        self.last_turn = threading.Lock()  # released once the block before has been written
        self.stopped = False
        self.error: BaseException | None = None

    def work(self) -> None:
        encode = None
        while not self.stopped:
            own_turn, block, rows, error = threading.Lock(), None, 0, None
            own_turn.acquire()
            try:
                with self.taking:
                    turn, self.last_turn = self.last_turn, own_turn
                    block = next(self.blocks, None)
                columns = drawn(block)
                if columns and (rows := len(columns[0])):
                    encode = encode or self.encoder.worker(block_rows(self.encoder))
                    piece = self.document.prepare(encode(columns))
            except BaseException as failure:
                error = failure
            with turn, self.writing:
                try:
                    if rows and not (error or self.stopped):
                        self.document.add(piece)
                        self.rows += rows
                except BaseException as failure:
                    error = failure
                if not self.stopped and (error or block is None):
                    self.stopped, self.error = True, error
            own_turn.release()

    def run(self, jobs: int, output: Sink, progress: Progress | None) -> None:
        """This thread only watches, so that Ctrl-C is heard at once and never splits a record."""
        workers = [threading.Thread(target=self.work, daemon=True) for _ in range(jobs)]
        try:
            for worker in workers:
                worker.start()
            for worker in workers:
                while worker.is_alive():
                    worker.join(0.1)
                    if progress and not output.is_terminal:
                        progress(self.rows)
        finally:
            self.stopped = True
            self.writing.acquire(timeout=-1 if output.is_file else 0.5)
        if self.error:
            raise self.error


def _filled(blocks: Blocks) -> Iterator[Sequence[Array]]:
    return (columns for columns in map(drawn, blocks) if len(columns[0]))


def write(
    blocks: Blocks,
    encoder: Encoder,
    path: str | None,
    *,
    count: int | None,
    endless: bool = False,
    jobs: int = 1,
    progress: Progress | None = None,
) -> None:
    """Blocks hold at most block_rows(encoder) rows. `count` is None if it is not known."""
    encoder.check_count(count)
    # Most faults show in the first block. Until it is ready, nothing is touched or printed.
    first = next(_filled(blocks), None)
    rows = len(first[0]) if first else 0
    piece = encoder.worker(rows)(first) if first else None
    with sink(path, in_place=endless) as output, encoder.document(output, count, piece) as document:
        if first and rows != count:
            _Pipeline(blocks, encoder, document, rows).run(jobs, output, progress)


def write_paced(blocks: Blocks, encoder: Encoder, path: str | None, pace: Pace) -> None:
    """As `write`, but each row waits for its time. The header does not."""
    from varigen.io.write.pacing import Clock, paced

    rest = _filled(blocks)
    first = list(islice(rest, 1))
    for columns in first:
        encoder.worker(len(columns[0]))(columns)  # as above, for the faults that it may show
    with sink(path, in_place=True) as output, encoder.document(output, None, None) as document:
        due = paced(chain(first, rest), pace, Clock(output))
        _Pipeline(due, encoder, document, 0).run(1, output, None)
