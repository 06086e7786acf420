"""Timing whole processes, and putting tables into the docs."""

import argparse
import contextlib
import multiprocessing
import os
import platform
import re
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import hmmtag
from hmmtag.training.hyperparameters import Hyperparameters
from hmmtag.training.job import train
from hmmtag.training.recipe import Recipe
from hmmtag.training.run import RunConfig

HMMTAG = [shutil.which("hmmtag", path=Path(sys.executable).parent) or "hmmtag"]
DOC = Path(__file__).resolve().parent.parent / "docs" / "benchmarks.md"
Result = TypeVar("Result")
Command = Sequence[str | Path | int]

# A child's peak memory starts at its parent's, so a small process starts each command and reports on it.
_LAUNCHER = """
import os, subprocess, sys, time
began = time.perf_counter()
_, status, usage = os.wait4(subprocess.Popen(sys.argv[2:]).pid, 0)
open(sys.argv[1], "w").write(f"{time.perf_counter() - began} {usage.ru_maxrss}")
sys.exit(os.waitstatus_to_exitcode(status))
"""


class Cost(NamedTuple):
    seconds: float
    megabytes: float

    def __str__(self) -> str:
        return f"{self.seconds:.2f} s, {self.megabytes:,.0f} MB"


def run(command: Command, stdin: Path | None = None, stdout: Path | None = None) -> Cost:
    with (
        tempfile.NamedTemporaryFile("r") as report,
        Path(stdin or os.devnull).open("rb") as source,
        Path(stdout or os.devnull).open("wb") as sink,
    ):
        launcher = [sys.executable, "-S", "-c", _LAUNCHER, report.name, *map(str, command)]
        done = subprocess.run(launcher, stdin=source, stdout=sink, stderr=subprocess.PIPE, text=True, errors="replace")
        if done.returncode:
            sys.exit(f"{' '.join(map(str, command))} failed:\n{done.stderr[-2000:]}")
        seconds, peak = map(float, report.read().split())
    return Cost(seconds, peak / (1e6 if sys.platform == "darwin" else 1e6 / 1024))


def side_by_side(contenders: Mapping[str, Callable[[], Cost]], rounds: int) -> dict[str, Cost]:
    """Medians over rounds in which each contender runs once, so that a busy spell slows all alike."""
    costs = [{name: measure() for name, measure in contenders.items()} for _ in range(rounds)]
    return {
        name: Cost(*map(statistics.median, zip(*(found[name] for found in costs), strict=True))) for name in contenders
    }


def tuned(hyperparameters: Hyperparameters, supervised: bool = False, **options: Any) -> hmmtag.Tagger:
    recipe = replace(Recipe.of(supervised, **options), hyperparameters=hyperparameters)
    return hmmtag.Tagger(train(recipe, RunConfig()))


_WORK: list[Callable[[], Any]] = []


def _do(number: int) -> Any:
    return _WORK[number]()


def in_parallel(work: Iterable[Callable[[], Result]]) -> list[Result]:
    """Run each function in a forked process, so that only its result is copied."""
    _WORK[:] = work
    with multiprocessing.get_context("fork").Pool() as pool:
        return pool.map(_do, range(len(_WORK)), 1)


def timed(work: Callable[[], object]) -> float:
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def arguments(description: str | None, sections: Sequence[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("corpora", type=Path, help="the folder with en_ewt, brown and the others")
    parser.add_argument("--lists", type=Path, default="wordlists", help="the folder with the published word lists")
    parser.add_argument(
        "--panel", type=Path, default="panel", help="the panel's folder; wider, field and analysers lie beside it"
    )
    parser.add_argument("--only", nargs="*", choices=sections, default=sections, help="the tables to make")
    parser.add_argument("--baseline", type=Path, help="another build's Python, to time whole jobs against")
    parser.add_argument("--write", action="store_true", help=f"also put the tables into docs/{DOC.name}")
    return parser.parse_args()


def machine() -> str:
    info = Path("/proc/cpuinfo")
    name = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    processor = name[1] if name else platform.processor()
    return f"{os.cpu_count()} cores of an {processor}, {platform.system()}, Python {platform.python_version()}"


def publish(name: str, rows: Sequence[Sequence[str]], write: bool, note: str = "") -> None:
    """Print a table whose first row is its header, and optionally replace the one under that name in the docs."""
    lines = [f"| {' | '.join(row)} |" for row in rows]
    table = "\n".join([lines[0], "|---" * len(rows[0]) + "|", *lines[1:], *(["", note] if note else [])])
    print(f"\n{table}\n", flush=True)
    if write:
        before, opening, rest = DOC.read_text(encoding="utf-8").partition(f"<!-- {name} -->\n")
        assert opening, f"{DOC} has no place for the table {name}"
        DOC.write_text(f"{before}{opening}{table}\n{rest[rest.index('<!-- end -->') :]}", encoding="utf-8")


def shared_peak(command: Command) -> float:
    """The megabytes of a command and its children together, with a page that they share counted once. Linux only."""
    peak = 0
    with subprocess.Popen(list(map(str, command)), stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        while process.poll() is None:
            with contextlib.suppress(OSError):
                children = Path(f"/proc/{process.pid}/task/{process.pid}/children").read_text().split()
                maps = "".join(Path(f"/proc/{pid}/smaps_rollup").read_text() for pid in (process.pid, *children))
                peak = max(peak, sum(map(int, re.findall(r"(?m)^Pss: +(\d+)", maps))))
            time.sleep(0.005)
    return peak * 1024 / 1e6
