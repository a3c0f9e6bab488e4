"""Parsing the next chunks in other threads while this one is used."""

from __future__ import annotations

import os
from collections import deque
from collections.abc import Callable, Iterator
from itertools import chain, islice
from typing import TypeVar

Parsed = TypeVar("Parsed")
_MOST_THREADS = 3  # with more, the thread that reads and gathers cannot keep up


def parsed_ahead(
    parse: Callable[[bytes], Parsed], chunks: Iterator[bytes]
) -> Iterator[tuple[bytes, Parsed]]:
    """Each chunk with what `parse` makes of it, in order. A small file starts no thread."""
    yield from ((chunk, parse(chunk)) for chunk in islice(chunks, 2))
    if not (third := list(islice(chunks, 1))):
        return
    from concurrent.futures import Future, ThreadPoolExecutor

    threads = min(os.cpu_count() or 1, _MOST_THREADS)
    waiting: deque[tuple[bytes, Future[Parsed]]] = deque()
    with ThreadPoolExecutor(threads) as pool:
        for chunk in chain(third, chunks):
            waiting.append((chunk, pool.submit(parse, chunk)))
            if len(waiting) > threads:
                oldest, parsing = waiting.popleft()
                yield oldest, parsing.result()
        yield from ((chunk, parsing.result()) for chunk, parsing in waiting)
