"""Telling whoever watches that a long piece of work is under way. The library draws nothing itself."""

import logging
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar
from dataclasses import dataclass


@dataclass
class Stage:
    name: str
    total: int | None = None
    unit: str = ""
    done: int = 0  # the worker counts here


watcher: ContextVar[Callable[[Stage], AbstractContextManager[object]]] = ContextVar("watcher", default=nullcontext)


@contextmanager
def stage(name: str, total: int | None = None, unit: str = "") -> Iterator[Stage]:
    current = Stage(name, total, unit)
    with watcher.get()(current):
        yield current


@contextmanager
def quietly() -> Iterator[None]:
    """For work that is done again, whose messages the user has had."""
    log = logging.getLogger("hmmtag")
    level = log.level
    log.setLevel(logging.ERROR)
    try:
        yield
    finally:
        log.setLevel(level)
