"""Progress on stderr: a bar on a terminal, plain lines elsewhere; and the training log."""

import contextlib
import json
import logging
import os
import sys
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hmmtag.errors import HmmtagError

from .options import is_quiet

if TYPE_CHECKING:
    from hmmtag.inputs import Reading
    from hmmtag.sentences import Sentences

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
    def __init__(self, log_path: str | None, most_iterations: int) -> None:
        super().__init__()
        self._log_path, self._most_iterations = log_path, most_iterations
        self._logged: list[Mapping[str, Any]] = []
        self._bar: Any = None
        self._time = time.perf_counter()

    def add(self, record: Mapping[str, Any]) -> None:
        elapsed, self._time = time.perf_counter() - self._time, time.perf_counter()
        value = record["log_likelihood"]
        digits = 2 if value < -1000 else 6
        change = f" ({value - self._logged[-1]['log_likelihood']:+,.{digits}f})" if record["iteration"] else ""
        parts = [f"log-likelihood {value:,.{digits}f}{change}"]
        if "dev_accuracy" in record:
            parts.append(f"dev {record['dev_accuracy']:.2%}")
        if record["iteration"] and record["tokens"]:
            parts.append(f"{_rounded(record['tokens'] / max(elapsed, 1e-9))} tokens/s")
        restart = f"restart {record['restart']}, " if "restart" in record else ""
        self._show(record["iteration"], f"{restart}{record['phase']}", ", ".join(parts))
        line = {key: value for key, value in record.items() if key != "tokens"}
        self._logged = [*self._logged, line] if record["iteration"] else [line]
        if self._log_path != "-":
            self._write([line], afresh=not record["iteration"])

    def finish(self, history: Sequence[Mapping[str, Any]]) -> None:
        """The log ends up as the history of the run that was kept, which with restarts may not be the last."""
        if self._bar is not None:
            self._bar.total = self._bar.n  # it stopped by itself
        if history != self._logged or self._log_path == "-":
            self._write(history, afresh=True)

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

    def _write(self, records: Iterable[Mapping[str, Any]], afresh: bool) -> None:
        if not self._log_path:
            return
        text = "".join(json.dumps(record) + "\n" for record in records)
        try:
            if self._log_path == "-":
                print(text, end="", flush=True)
            else:
                with Path(self._log_path).open("w" if afresh else "a", encoding="utf-8", newline="\n") as stream:
                    stream.write(text)
        except OSError as error:
            raise HmmtagError(f"{self._log_path}: cannot write: {error.strerror}") from None


def _rounded(rate: float) -> str:
    return f"{rate / 1e6:.1f}M" if rate >= 1e6 else f"{rate / 1e3:.0f}k" if rate >= 1e3 else f"{rate:.0f}"
