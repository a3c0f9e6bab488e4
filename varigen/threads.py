"""Running tasks on several threads, with their results in order."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from itertools import chain, islice
from typing import TypeVar

T = TypeVar("T")


def in_order(tasks: Iterable[Callable[[], T]], jobs: int) -> Iterator[T]:
    """Errors come in the order of the tasks too. A lone task starts no thread."""
    tasks = iter(tasks)
    first = list(islice(tasks, 2))
    if len(first) < 2 or jobs == 1:
        yield from (task() for task in chain(first, tasks))
        return
    from concurrent.futures import Future, ThreadPoolExecutor

    with ThreadPoolExecutor(jobs) as pool:
        waiting: deque[Future[T]] = deque()
        for task in chain(first, tasks):
            waiting.append(pool.submit(task))
            if len(waiting) > 2 * jobs:
                yield waiting.popleft().result()
        yield from (future.result() for future in waiting)
