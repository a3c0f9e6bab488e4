"""Draw, encode, write: on several threads at once, yet in order."""

from __future__ import annotations

import os
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from itertools import chain

from varigen.io.write.encoders import Encoder
from varigen.io.write.sinks import Sink, sink
from varigen.lazy import Array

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


def drawn(block: Block | None) -> Sequence[Array] | None:
    return block() if callable(block) else block


class _Pipeline:
    """Each worker draws a block in its turn, encodes it at leisure, and writes it in its turn."""

    def __init__(self, blocks: Blocks, encoder: Encoder, output: Sink) -> None:
        self.blocks, self.encoder, self.output = blocks, encoder, output
        self.drawing, self.writing = threading.Lock(), threading.Lock()
        self.last_turn = threading.Lock()  # released once the block before has been written
        self.stopped, self.rows = False, 0
        self.error: BaseException | None = None

    def work(self) -> None:
        encode = self.encoder.worker(block_rows(self.encoder))
        while not self.stopped:
            own_turn, columns, error = threading.Lock(), None, None
            own_turn.acquire()
            try:
                with self.drawing:
                    turn, self.last_turn = self.last_turn, own_turn
                    block = next(self.blocks, None)
                columns = drawn(block)
                data = self.output.pack(encode(columns)) if columns else b""
            except (
                BaseException
            ) as failure:  # raised in its turn, so that what precedes it is written
                error = failure
            with turn, self.writing:
                try:
                    if columns and not (error or self.stopped):
                        self.output.write(data)
                        self.rows += len(columns[0])
                except BaseException as failure:
                    error = failure
                if not self.stopped and (error or not columns):
                    self.stopped, self.error = True, error
            own_turn.release()

    def run(self, jobs: int, progress: Progress | None) -> None:
        """This thread only watches, so that Ctrl-C is heard at once and never splits a record."""
        workers = [threading.Thread(target=self.work, daemon=True) for _ in range(jobs)]
        try:
            for worker in workers:
                worker.start()
            for worker in workers:
                while worker.is_alive():
                    worker.join(0.1)
                    if progress:
                        progress(self.rows)
        finally:
            self.stopped = True
            self.writing.acquire(timeout=-1 if self.output.is_file else 0.5)
        if self.error:
            raise self.error


def _spooled(blocks: Blocks, encoder: Encoder, output: Sink, progress: Progress | None) -> None:
    """For a header that needs the count, which is known only at the end."""
    from tempfile import TemporaryFile

    with TemporaryFile() as spool:
        pipeline = _Pipeline(blocks, encoder, Sink(spool.fileno()))
        pipeline.run(1, progress)
        output.write(output.pack(encoder.header(pipeline.rows)))
        spool.seek(0)
        while data := spool.read(1 << 20):
            output.write(output.pack(data))


def write(
    blocks: Blocks,
    encoder: Encoder,
    path: str | None,
    *,
    count: int | None,
    endless: bool = False,
    jobs: int = 1,
    progress: Callable[[Sink], Progress | None] = lambda _: None,
) -> None:
    """Blocks hold at most block_rows(encoder) rows. `count` is None if it is not known."""
    with ExitStack() as stack:
        # Most faults show in the first block. Until it is ready, nothing is touched or printed.
        first = drawn(next(blocks, None))
        data = encoder.worker(len(first[0]))(first) if first else b""
        output = stack.enter_context(sink(path, in_place=endless))
        if count is None and encoder.needs_count:
            _spooled(chain([first] if first else [], blocks), encoder, output, progress(output))
            return
        output.write(output.pack(encoder.header(count or 0) + data))
        if first and len(first[0]) != count:
            pipeline = _Pipeline(blocks, encoder, output)
            pipeline.rows = len(first[0])
            pipeline.run(jobs, progress(output))
