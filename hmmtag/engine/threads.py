"""Running work units on several cores. The compiled loops release the GIL, so threads are enough."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from functools import cache, partial
from itertools import chain
from numbers import Integral
from typing import TYPE_CHECKING, TypeVar

from hmmtag.errors import UsageError

if TYPE_CHECKING:
    from concurrent.futures import Future, ThreadPoolExecutor

Unit = TypeVar("Unit")
Result = TypeVar("Result")


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def thread_count(threads: int | None) -> int:
    """Return the number of threads to use, which by default is that of the usable cores."""
    if threads is not None and not (isinstance(threads, Integral) and threads >= 0):
        raise UsageError(f"threads must be a whole number from 1 up, or None for all cores, not {threads!r}")
    return threads or usable_cores()


@cache
def _pool(threads: int, process_id: int) -> "ThreadPoolExecutor":
    """One pool per process, because a forked child inherits a pool without its threads."""
    from concurrent.futures import ThreadPoolExecutor

    return ThreadPoolExecutor(threads, thread_name_prefix="hmmtag")


def _offered(work: Callable[[], Result], threads: int) -> "Future[Result]":
    """Offer work to the pool. Once the main thread has ended no pool takes any, and the future stays pending."""
    from concurrent.futures import Future

    try:
        return _pool(threads - 1, os.getpid()).submit(work)
    except RuntimeError:
        return Future()


def ordered_map(work: Callable[[Unit], Result], units: Iterable[Unit], threads: int | None) -> Iterator[Result]:
    """Like `map`, on several threads, with few enough results pending that memory stays flat.

    The caller is one of those threads. If it only waited, each result would wake it onto a busy core.
    """
    threads = thread_count(threads)
    if threads == 1:
        yield from map(work, units)
        return
    from concurrent.futures import Future

    pending: deque[tuple[Unit, Future[Result]]] = deque()

    def next_result() -> Result:
        for index, (unit, future) in enumerate(list(pending)):
            if pending[0][1].done():
                break
            if future.cancel():
                pending[index] = unit, Future()
                pending[index][1].set_result(work(unit))
        return pending.popleft()[1].result()

    try:
        for unit in units:
            pending.append((unit, _offered(partial(work, unit), threads)))
            if len(pending) > 2 * threads:
                yield next_result()
        while pending:
            yield next_result()
    finally:
        for _, future in pending:
            future.cancel()


def in_background(work: Callable[[], Result], threads: int | None) -> Callable[[], Result]:
    """Start the work on the pool if there is one, and give a function that waits for its result."""
    threads = thread_count(threads)
    if threads == 1:
        return work
    future = _offered(work, threads)
    return lambda: work() if future.cancel() else future.result()


def pipeline(
    work: Callable[[Unit], Result],
    units: Iterable[Unit],
    emit: Callable[[Result], object],
    threads: int | None,
    is_small: Callable[[Unit], bool],
) -> None:
    """Emit each unit's result, in order and as soon as it is done, even while the next unit has yet to arrive."""
    threads = thread_count(threads)
    units = iter(units)
    # A small unit is often the only one, or typed by someone who waits, and is answered sooner without threads.
    for unit in units:
        if threads > 1 and not is_small(unit):
            units = chain([unit], units)
            break
        emit(work(unit))
    else:
        return
    from concurrent.futures import Future, ThreadPoolExecutor

    failed = False
    waiting: deque[tuple[Unit, Future[Result]]] = deque()

    def work_on_next() -> None:
        try:
            unit, result = waiting.popleft()
        except IndexError:  # another thread took it
            return
        try:
            result.set_result(work(unit))
        except Exception as error:
            result.set_exception(error)

    def emit_when_done(result: "Future[Result]") -> None:
        nonlocal failed
        if not failed:
            failed = True  # stays so if the next line raises, so that nothing follows a gap
            emit(result.result())
            failed = False

    pending: deque[Future[None]] = deque()
    results: deque[Future[Result]] = deque()
    with ThreadPoolExecutor(1) as emitter:
        try:
            for unit in units:
                result: Future[Result] = Future()
                results.append(result)
                pending.append(emitter.submit(emit_when_done, result))
                waiting.append((unit, result))
                _pool(threads - 1, os.getpid()).submit(work_on_next)
                if len(waiting) > threads:  # the caller is one of the threads, as far as reading leaves it time
                    work_on_next()
                while pending and (len(pending) > 2 * threads + 2 or pending[0].done()):
                    pending.popleft().result()
                    results.popleft()
            while waiting:
                work_on_next()
            for emitted in pending:
                emitted.result()
        except KeyboardInterrupt:
            waiting.clear()
            for unfinished in results:  # or the emitter would wait for ever on the one that was interrupted
                unfinished.cancel()
            raise
