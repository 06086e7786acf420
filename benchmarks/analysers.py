"""Choosing among an analyser's readings: accuracy from its stream, and speed beside apertium-tagger."""

import argparse
import gzip
import re
import shutil
import statistics
import subprocess
import tempfile
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from benchmarks.harness import HMMTAG, Cost, publish, run, side_by_side

LANGUAGES = {"cat": "Catalan", "spa": "Spanish", "eng": "English", "hbs": "Serbo-Croatian"}
PEER_MODEL = Path("/usr/share/apertium/apertium-spa-cat/cat-spa.prob")
TOKENS = 1_000_000
ROUNDS = 3
_UNIT = re.compile(r"\\.|\[(?:\\.|[^\]\\])*\]|\^((?:\\.|[^$\\])+)\$", re.DOTALL)


def text_of(path: Path) -> str:
    return gzip.decompress(path.read_bytes()).decode()


def units(text: str) -> list[list[str]]:
    """Read here, and not by hmmtag, so that the scores do not rest on its reader."""
    return [re.findall(r"(?:\\.|[^/\\])+", unit.lower()) for unit in _UNIT.findall(text) if unit]


def percent_right(folder: Path, chosen: list[str]) -> str:
    gold, offered = (units(text_of(folder / f"test.{kind}.gz")) for kind in ("tagged", "untagged"))
    rows = zip((unit[1] for unit in gold), offered, chosen, strict=True)
    right = [got == wanted for wanted, unit, got in rows if not wanted.startswith("*") and wanted in unit[1:]]
    return f"{100 * statistics.mean(right):.2f}"


def chosen_by(command: list[str | Path]) -> list[str]:
    return [unit[0] for unit in units(subprocess.check_output(command, text=True))]


def accuracy(root: Path, scratch: Path) -> Iterator[list[str]]:
    yield ["Language", "The first reading", "apertium-tagger", "**From the stream alone**", "With dev as `--tagged`"]
    for code, name in LANGUAGES.items():
        folder, model = root / code, scratch / "model.json"
        test = folder / "test.untagged.gz"
        row = [name, percent_right(folder, [unit[min(1, len(unit) - 1)] for unit in units(text_of(test))])]
        row.append(peer_accuracy(root, code, scratch))
        for options in ([], ["--tagged", folder / "dev.tagged.gz"]):
            run([*HMMTAG, "train-em", folder / "raw.untagged.gz", "-o", model, *options])
            row.append(percent_right(folder, chosen_by([*HMMTAG, "tag", test, "-m", model, "--quiet"])))
        yield row


def peer_accuracy(root: Path, code: str, scratch: Path) -> str:
    raw, test = scratch / "raw", scratch / "test"
    for path in (raw, test):
        path.write_text(text_of(root / code / f"{path.name}.untagged.gz"), encoding="utf-8")
    if not peer_training(root / code, raw, scratch):
        return "not run"
    return percent_right(root / code, chosen_by(["apertium-tagger", "-g", scratch / "peer.prob", test]))


def speed(root: Path, scratch: Path) -> Iterator[list[str]]:
    yield ["Catalan", "apertium-tagger", "hmmtag", "Ratio"]
    text, stream, model = text_of(root / "cat" / "raw.untagged.gz"), scratch / "stream", scratch / "model.json"
    stream.write_text(text * round(TOKENS / len(units(text))), encoding="utf-8")
    has_peer = shutil.which("apertium-tagger") and PEER_MODEL.exists()
    ours, theirs = run([*HMMTAG, "train-em", stream, "-o", model]), peer_training(root / "cat", stream, scratch)
    ratio = f"**{theirs.seconds / ours.seconds:.1f}×** its speed" if theirs else ""
    yield ["Training, a million tokens", str(theirs or "not run"), str(ours), ratio]
    peer = {"peer": partial(run, ["apertium-tagger", "-g", PEER_MODEL, stream])} if has_peer else {}
    costs = side_by_side({"ours": partial(run, [*HMMTAG, "tag", stream, "-m", model])} | peer, ROUNDS)
    ratio = f"**{costs['peer'].seconds / costs['ours'].seconds:.1f}×** its speed" if has_peer else ""
    yield ["Tagging, a million tokens", str(costs.get("peer", "not installed")), str(costs["ours"]), ratio]
    waits = sorted(latencies(model, text_of(root / "cat" / "test.untagged.gz").splitlines()))
    median, slow = (1000 * waits[len(waits) * percent // 100] for percent in (50, 95))
    yield ["A new sentence under `--null-flush`", "", f"median {median:.1f} ms, 95% within {slow:.1f} ms", ""]


def peer_training(folder: Path, stream: Path, scratch: Path) -> Cost | None:
    """Eight iterations of Baum-Welch, into peer.prob. That needs the language's tagset, as `tagset.tsx`."""
    tagset, classes = folder / "tagset.tsx", scratch / "classes.dic"
    if not (tagset.exists() and shutil.which("apertium-filter-ambiguity")):
        return None
    run(["apertium-filter-ambiguity", tagset], stream, classes)
    return run(["apertium-tagger", "-t", 8, classes, stream, tagset, scratch / "peer.prob"])


def latencies(model: Path, sentences: list[str]) -> Iterator[float]:
    command: list[str | Path] = [*HMMTAG, "tag", "-m", model, "--null-flush", "--quiet"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0) as process:
        assert process.stdin
        assert process.stdout
        for sentence in sentences:
            began = time.perf_counter()
            process.stdin.write(sentence.encode() + b"\0")
            while (answer := process.stdout.read(1 << 16)) and not answer.endswith(b"\0"):
                pass
            yield time.perf_counter() - began


def main() -> None:
    tables = {"readings": accuracy, "readings_speed": speed}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="the folder with cat, spa, eng and hbs")
    parser.add_argument("--only", nargs="*", choices=tables, default=list(tables), help="the tables to make")
    parser.add_argument("--write", action="store_true", help="also put the tables into the docs")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        for name in options.only:
            publish(name, list(tables[name](options.folder, Path(scratch))), options.write)


if __name__ == "__main__":
    main()
