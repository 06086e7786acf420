"""Progress on stderr: a bar on a terminal, plain lines elsewhere."""

import contextlib
import logging
import sys
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any

import click

from hmmtag.common.stages import Stage
from hmmtag.formats.logs import phase_name

from .terminal import columns, show_status

log = logging.getLogger("hmmtag")

_PATIENCE = 1.0  # seconds before work gets a bar
_REFRESH = 0.1
_BAR_COLUMNS = 10

_lines: list[Callable[[], str]] = []  # of the work that is under way; the innermost is shown


def _wants_bar() -> bool:
    return sys.stderr.isatty() and not click.get_current_context().meta.get("quiet")


@contextlib.contextmanager
def _showing(line: Callable[[], str], patience: float) -> Iterator[None]:
    """A thread draws the line, so that the work need only count, and the clock goes on however long a step takes."""
    finished = threading.Event()

    def draw() -> None:
        delay = patience
        while not finished.wait(delay):
            delay = _REFRESH
            show_status(_lines[-1]()[: columns() - 1])

    drawer = None if _lines else threading.Thread(target=draw, daemon=True)
    _lines.append(line)
    try:
        if drawer:
            drawer.start()
        yield
    finally:
        if drawer:
            finished.set()
            drawer.join()
            show_status("")
        _lines.remove(line)


def watch(stage: Stage) -> contextlib.AbstractContextManager[None]:
    return (
        _showing(partial(_stage_line, stage, time.monotonic()), _PATIENCE) if _wants_bar() else contextlib.nullcontext()
    )


def _stage_line(stage: Stage, began: float) -> str:
    if stage.total and stage.done:
        layout = "{desc} {percentage:3.0f}%|{bar}| {elapsed}, {remaining} left"
    else:
        layout = "{desc}: {n_fmt}{unit}, {elapsed}" if stage.done else "{desc}: {elapsed}"
    return _meter(stage.done, stage.total, began, layout, prefix=stage.name, unit=stage.unit, unit_scale=True)


def _meter(done: int, total: int | None, began: float, layout: str, **more: Any) -> str:
    from tqdm import tqdm

    elapsed = time.monotonic() - began
    return tqdm.format_meter(min(done, total or done), total or 0, elapsed, columns() - 1, bar_format=layout, **more)


class TrainingProgress(contextlib.ExitStack):
    """The bar's total is the most iterations that may run. It stays so, and the last line says how many did."""

    def __init__(self) -> None:
        super().__init__()
        self._most_iterations, self._unit = 0, ""
        self._record: Mapping[str, Any] = {}
        self._began = self._last_time = time.monotonic()

    def announce(self, most_iterations: int, unit: str) -> None:
        self._most_iterations, self._unit = most_iterations, unit

    def add(self, record: Mapping[str, Any]) -> None:
        before, self._record = self._record, record
        seconds, self._last_time = time.monotonic() - self._last_time, time.monotonic()
        if not _wants_bar():
            log.info(self._plain_line(before, seconds))
        elif not before:
            self.enter_context(_showing(self._bar, patience=0))

    def finish(self) -> None:
        self.close()
        if self._record and _wants_bar():
            iterations, seconds = self._record["iteration"], time.monotonic() - self._began
            log.info(f"trained in {seconds:.1f} s, with {iterations} of at most {self._most_iterations} iterations")
            log.info(_figures(self._record))

    def _plain_line(self, before: Mapping[str, Any], seconds: float) -> str:
        record = self._record
        line = f"iteration {record['iteration']} ({_phase(record)}): {_figures(record, before)}"
        if record["iteration"] and record["tokens"]:
            line += f", {_rounded(record['tokens'] / max(seconds, 1e-9))} {self._unit}/s"
        return line

    def _bar(self) -> str:
        record, total = self._record, max(1, self._most_iterations)
        layout = f"{{n:{len(str(total))}}}/{{total}} |{{bar:{_BAR_COLUMNS}}}| {{elapsed}} "
        bar = _meter(record["iteration"], total, self._began, layout)
        whole = f"{bar}{_phase(record)}: {_figures(record)}"
        return whole if len(whole) < columns() else bar + _figures(record)


def _phase(record: Mapping[str, Any]) -> str:
    return f"restart {record['restart']}, {phase_name(record)}" if "restart" in record else phase_name(record)


def _figures(record: Mapping[str, Any], before: Mapping[str, Any] | None = None) -> str:
    value = record["log_likelihood"]
    digits = 2 if value < -1000 else 6
    text = f"log-likelihood {value:,.{digits}f}"
    if before and record["iteration"]:
        text += f" ({value - before['log_likelihood']:+,.{digits}f})"
    return text + (f", dev {record['dev_accuracy']:.2%}" if "dev_accuracy" in record else "")


def _rounded(rate: float) -> str:
    return f"{rate / 1e6:.1f}M" if rate >= 1e6 else f"{rate / 1e3:.0f}k" if rate >= 1e3 else f"{rate:.0f}"
