"""Progress on stderr: a bar on a terminal, plain lines elsewhere."""

import contextlib
import logging
import os
import sys
import time
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

from .options import is_quiet

if TYPE_CHECKING:
    from hmmtag.api.inputs import Reading
    from hmmtag.common.sentences import Sentences
    from hmmtag.training.settings import Settings

log = logging.getLogger("hmmtag")

_PATIENCE = 1.0  # seconds before reading gets a bar


def _wants_bar() -> bool:
    return sys.stderr.isatty() and not is_quiet()


def _terminal_size() -> dict[str, Any]:
    """tqdm draws nothing on a terminal that gives its size as zero, as some containers' do."""
    return {"dynamic_ncols": True} if os.get_terminal_size(sys.stderr.fileno()).columns else {"ncols": 100, "nrows": 24}


def with_bar(reading: "Reading") -> Iterator["Sentences"]:
    """The batches, under a bar of bytes read once they have taken a while. Typing at a terminal gets none."""
    began, bar = time.monotonic(), None
    with contextlib.ExitStack() as stack:
        for batch in reading:
            yield batch
            if bar is None and _wants_bar() and reading.position > 1 << 16 and time.monotonic() - began > _PATIENCE:
                from tqdm import tqdm

                bar = stack.enter_context(
                    tqdm(
                        total=reading.size,
                        initial=reading.position,
                        unit="B",
                        unit_scale=True,
                        leave=False,
                        **_terminal_size(),
                    )
                )
            if bar is not None:
                bar.update(reading.position - bar.n)


class TrainingProgress(contextlib.ExitStack):
    def __init__(self) -> None:
        super().__init__()
        self._most_iterations, self._last_value = 0, 0.0
        self._bar: Any = None
        self._time = time.perf_counter()

    def announce(self, settings: "Settings") -> None:
        self._most_iterations = settings.iterations

    def add(self, record: Mapping[str, Any]) -> None:
        elapsed, self._time = time.perf_counter() - self._time, time.perf_counter()
        value = record["log_likelihood"]
        digits = 2 if value < -1000 else 6
        change = f" ({value - self._last_value:+,.{digits}f})" if record["iteration"] else ""
        parts = [f"log-likelihood {value:,.{digits}f}{change}"]
        if "dev_accuracy" in record:
            parts.append(f"dev {record['dev_accuracy']:.2%}")
        if record["iteration"] and record["tokens"]:
            parts.append(f"{_rounded(record['tokens'] / max(elapsed, 1e-9))} tokens/s")
        restart = f"restart {record['restart']}, " if "restart" in record else ""
        self._show(record["iteration"], f"{restart}{record['phase']}", ", ".join(parts))
        self._last_value = value

    def finish(self) -> None:
        if self._bar is not None:
            self._bar.total = self._bar.n  # it stopped by itself

    def _show(self, iteration: int, phase: str, figures: str) -> None:
        if not _wants_bar():
            log.info(f"iteration {iteration} ({phase}): {figures}")
            return
        if self._bar is None:
            from tqdm import tqdm

            layout = "{n}/{total} |{bar}| {desc}"
            self._bar = self.enter_context(tqdm(total=self._most_iterations, bar_format=layout, **_terminal_size()))
        self._bar.n = iteration
        self._bar.set_description_str(f"{phase}: {figures}")


def _rounded(rate: float) -> str:
    return f"{rate / 1e6:.1f}M" if rate >= 1e6 else f"{rate / 1e3:.0f}k" if rate >= 1e3 else f"{rate:.0f}"
