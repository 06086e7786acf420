"""Running work units on several cores. The compiled loops release the GIL, so threads are enough."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from functools import cache
from typing import TYPE_CHECKING, TypeVar

if TYPE_CHECKING:
    from concurrent.futures import Future, ThreadPoolExecutor

Unit = TypeVar("Unit")
Result = TypeVar("Result")


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@cache
def _pool(threads: int, process_id: int) -> "ThreadPoolExecutor":
    """One pool per process, because a forked child inherits a pool without its threads."""
    from concurrent.futures import ThreadPoolExecutor

    return ThreadPoolExecutor(threads, thread_name_prefix="hmmtag")


def ordered_map(work: Callable[[Unit], Result], units: Iterable[Unit], threads: int | None) -> Iterator[Result]:
    """Like `map`, on a pool, with few enough results pending that memory stays flat. Do not nest calls."""
    threads = threads or usable_cores()
    if threads == 1:
        yield from map(work, units)
        return
    pending: deque[Future[Result]] = deque()
    for unit in units:
        pending.append(_pool(threads, os.getpid()).submit(work, unit))
        if len(pending) > 2 * threads:
            yield pending.popleft().result()
    while pending:
        yield pending.popleft().result()
