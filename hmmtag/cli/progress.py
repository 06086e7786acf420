"""Progress on stderr: bars on a terminal, plain lines elsewhere."""

import contextlib
import logging
import os
import sys
import threading
import time
from collections.abc import Iterator, Mapping
from typing import Any

from hmmtag.common.stages import Stage

from .options import is_quiet

log = logging.getLogger("hmmtag")

_PATIENCE = 1.0  # seconds before a stage gets a bar
_REFRESH = 0.2
_BAR_COLUMNS = 14


def _wants_bar() -> bool:
    return sys.stderr.isatty() and not is_quiet()


def _columns() -> int:
    """Some containers' terminals give their size as zero, on which tqdm would draw nothing."""
    return os.get_terminal_size(sys.stderr.fileno()).columns or 100


@contextlib.contextmanager
def watch(stage: Stage) -> Iterator[None]:
    """A bar for a stage that takes a while, drawn by a thread so that the work need only count."""
    if not _wants_bar():
        yield
        return
    finished = threading.Event()

    def draw() -> None:
        if finished.wait(_PATIENCE):
            return
        from tqdm import tqdm

        counted = (
            "{desc} {percentage:3.0f}%|{bar}| {remaining} left" if stage.total else "{desc}: {n_fmt}{unit}, {elapsed}"
        )
        layout = counted if stage.total or stage.unit else "{desc}: {elapsed}"
        size: dict[str, Any] = {"ncols": _columns() - 1, "nrows": 24}
        with tqdm(
            None,
            stage.name,
            stage.total,
            False,
            initial=stage.done,
            unit=stage.unit,
            unit_scale=True,
            bar_format=layout,
            **size,
        ) as bar:
            while not finished.wait(_REFRESH):
                bar.n = stage.done
                bar.refresh()

    drawer = threading.Thread(target=draw, daemon=True)
    drawer.start()
    try:
        yield
    finally:
        finished.set()
        drawer.join()


class TrainingProgress(contextlib.ExitStack):
    def __init__(self) -> None:
        super().__init__()
        self._most_iterations, self._last_value, self._unit = 0, 0.0, ""
        self._bar: Any = None
        self._time = time.perf_counter()

    def announce(self, most_iterations: int, unit: str) -> None:
        self._most_iterations, self._unit = most_iterations, unit

    def add(self, record: Mapping[str, Any]) -> None:
        elapsed, self._time = time.perf_counter() - self._time, time.perf_counter()
        value = record["log_likelihood"]
        digits = 2 if value < -1000 else 6
        change = f" ({value - self._last_value:+,.{digits}f})" if record["iteration"] else ""
        phase = (f"restart {record['restart']}, " if "restart" in record else "") + record["phase"]
        dev = f", dev {record['dev_accuracy']:.2%}" if "dev_accuracy" in record else ""
        speed = (
            f", {_rounded(record['tokens'] / max(elapsed, 1e-9))} {self._unit}/s"
            if record["iteration"] and record["tokens"]
            else ""
        )
        self._last_value = value
        if not _wants_bar():
            log.info(
                f"iteration {record['iteration']} ({phase}): log-likelihood {value:,.{digits}f}{change}{dev}{speed}"
            )
            return
        # The bar's width is fixed, and the figures give way: the least useful go first.
        room = _columns() - _BAR_COLUMNS - 2 * len(str(self._most_iterations)) - 6
        whole = f"{phase}: log-likelihood {value:,.{digits}f}"
        choices = [whole + change + dev + speed, whole + dev + speed, whole + dev, f"{phase}: {value:,.0f}{dev}"]
        self._draw(record["iteration"], next((text for text in choices if len(text) <= room), choices[-1]))

    def finish(self) -> None:
        if self._bar is not None:
            self._bar.total = self._bar.n  # it stopped by itself

    def _draw(self, iteration: int, figures: str) -> None:
        if self._bar is None:
            from tqdm import tqdm

            digits = len(str(self._most_iterations))
            layout = f"{{n:{digits}}}/{{total:<{digits}}} |{{bar:{_BAR_COLUMNS}}}| {{desc}}"
            bar = tqdm(total=max(1, self._most_iterations), bar_format=layout, ncols=_columns() - 1, nrows=24)
            self._bar = self.enter_context(bar)
        self._bar.n = iteration
        self._bar.set_description_str(figures)


def _rounded(rate: float) -> str:
    return f"{rate / 1e6:.1f}M" if rate >= 1e6 else f"{rate / 1e3:.0f}k" if rate >= 1e3 else f"{rate:.0f}"
