"""The jobs that people wait for, from start to finish."""

import lzma
import re
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import hmmtag
from benchmarks import peers, udpipe_peer
from benchmarks.corpora import (
    Sentence,
    lexicon_of,
    read,
    split_file,
    text_of,
    whole,
    words_of,
    write_columns,
    write_lexicon,
)
from benchmarks.harness import HMMTAG, Command, Cost, run, shared_peak, side_by_side, timed
from benchmarks.word_lists import MOBY, published

ROUNDS = 7
Rows = Iterator[list[str]]

# The clock starts after the first answer, since that is a job of its own.
_SENTENCE_A_CALL = """
import sys, time, hmmtag
tagger = hmmtag.load(sys.argv[1])
sentences = [block.split("\\n") for block in open(sys.argv[2], encoding="utf-8").read().strip().split("\\n\\n")]
tagger.tag(["The", "quokkas"])
began = time.perf_counter()
for words in sentences:
    tagger.tag(words)
print(time.perf_counter() - began)
"""


class Files:
    """The jobs' inputs, in layouts that every contender reads."""

    def __init__(self, corpora: Path, lists: Path, scratch: Path) -> None:
        self.corpora, self.lists, self.scratch = corpora, lists, scratch

    def columns(self, corpus: str, split: str, column: str, tagged: bool = False) -> Path:
        sentences = read(self.corpora / corpus, split, column) if split else whole(self.corpora / corpus, column)
        return write_columns(self.scratch / f"{corpus}-{split}-{tagged}.tsv", sentences, tagged)

    @cached_property
    def moby(self) -> Path:
        entries: dict[str, set[str]] = {}
        for word, codes in re.findall(r"(?m)^(\S+)×(\S+)", text_of(published(self.lists, "moby")).replace("\r", "\n")):
            entries.setdefault(word, set()).update({MOBY.get(code, "_") for code in codes} - {"_"})
        return write_lexicon(self.scratch / "moby.tsv", {word: tags for word, tags in entries.items() if tags})

    @cached_property
    def novels(self) -> Path:
        """Their first ten megabytes."""
        path, plain = published(self.corpora / "prose", "novels"), self.scratch / "novels.txt"
        with (lzma.open if path.suffix == ".xz" else open)(path, "rb") as stream:
            plain.write_bytes(stream.read(10**7) + stream.readline())
        return plain

    @cached_property
    def hungarian(self) -> Path:
        """The treebank's words, repeated to a million."""
        sentences = whole(self.corpora / "hu_szeged", "upos")
        copies = round(10**6 / sum(map(len, sentences)))
        return write_columns(self.scratch / "hungarian.tsv", sentences * copies, tagged=False)

    def treebank_model(self, program: Command, name: str) -> Path:
        run(
            [*program, "train-supervised", str(split_file(self.corpora / "en_ewt", "train")), "-o", self.scratch / name]
        )
        return self.scratch / name


def processes(files: Files) -> Rows:
    yield ["Whole process", "Peer", "Peer's cost", "hmmtag, one thread", "Two threads", "Ratio"]
    train, brown = files.columns("en_ewt", "train", "upos", tagged=True), files.columns("brown", "", "tags")
    rich, hungarian = files.columns("hu_szeged", "train", "upos+feats", tagged=True), files.hungarian
    model, theirs, line = (files.scratch / name for name in ("model.json", "hunpos.model", "line.txt"))
    for name, ours, peer, stdin in [
        ("`train-supervised`, en_ewt upos", ["train-supervised", train, "-o", model], peers.HUNPOS_TRAIN, train),
        ("`tag` all of Brown with that model", ["tag", brown, "-m", model], peers.HUNPOS_TAG, brown),
        ("`train-supervised`, hu_szeged upos+feats", ["train-supervised", rich, "-o", model], peers.HUNPOS_TRAIN, rich),
        ("`tag` a million tokens with that model", ["tag", hungarian, "-m", model], peers.HUNPOS_TAG, hungarian),
    ]:
        costs = side_by_side(
            _on_threads(ours) | ({"peer": partial(run, [peer, theirs], stdin)} if peer else {}), ROUNDS
        )
        ratio = f"**{costs['peer'].seconds / costs['2'].seconds:.1f}×** its speed" if peer else ""
        yield [name, "HunPos", str(costs.get("peer", "not installed")), str(costs["1"]), str(costs["2"]), ratio]
    line.write_text("The quokkas were napping .\n")
    run([*HMMTAG, "train-em", files.columns("en_ewt", "train", "upos"), "--lexicon", files.moby, "-o", model])
    imports = partial(run, [sys.executable, "-c", "import numpy, click"])
    costs = side_by_side({"peer": imports} | _on_threads(["tag", "-m", model], line), 3 * ROUNDS)
    ratio = f"**{costs['2'].seconds / costs['peer'].seconds:.1f}×** its time"
    yield ["First answer from the Moby model", "`import numpy, click`", *map(str, costs.values()), ratio]


def _on_threads(command: Command, stdin: Path | None = None) -> dict[str, Callable[[], Cost]]:
    return {threads: partial(run, [*HMMTAG, *command, "--threads", threads], stdin) for threads in "12"}


def _training(files: Files) -> dict[str, Command]:
    brown = write_lexicon(files.scratch / "brown.tsv", lexicon_of(files.corpora / "brown", "tags", "full"))
    train, treebank = ["train-em", "-o", files.scratch / "em.json"], split_file(files.corpora / "en_ewt", "train")
    return {
        "`train-supervised`, en_ewt as CoNLL-U": ["train-supervised", *train[1:], str(treebank)],
        "`train-em`, en_ewt with Moby": [*train, files.columns("en_ewt", "train", "upos"), "--lexicon", files.moby],
        "`train-em`, Brown with its full lexicon": [
            *train,
            files.columns("brown", "train", "tags"),
            "--lexicon",
            brown,
        ],
    }


def _annotating(files: Files, model: Path) -> dict[str, Command]:
    ways = ["--tokenize", *(f"--tokenize --lemmas --output-format {layout}" for layout in ("conllu", "jsonl"))]
    return {f"`tag {way}`": ["tag", files.novels, "-m", model, *way.split()] for way in ways}


def jobs(files: Files) -> Rows:
    yield ["Whole process", "One thread", "Two threads"]
    for name, command in _training(files).items():
        yield [name, *map(str, side_by_side(_on_threads(command), 3).values())]


def prose(files: Files) -> Rows:
    yield ["10 MB of novels", "One thread", "Two threads"]
    for name, command in _annotating(files, files.treebank_model(HMMTAG, "treebank.json")).items():
        one, two = side_by_side(_on_threads(command), ROUNDS).values()
        if sys.platform == "linux":
            two = two._replace(megabytes=shared_peak([*HMMTAG, *command, "--threads", 2]))
        yield [name, str(one), str(two)]


def against_baseline(files: Files, python: Path) -> Rows:
    """Each build tags with a model of its own."""
    yield ["Job", "Baseline", "This build", "Speed-up"]
    pythons = {"theirs": [python, "-I"], "ours": [sys.executable, "-I"]}
    models = {
        name: files.treebank_model([*interpreter, "-m", "hmmtag"], f"{name}.json")
        for name, interpreter in pythons.items()
    }
    timers: dict[str, dict[str, Callable[[], Cost]]] = {}
    (line := files.scratch / "line.txt").write_text("The quokkas were napping .\n")
    columns, brown = files.columns("en_ewt", "train", "upos", tagged=True), files.columns("brown", "", "tags")
    for name, interpreter in pythons.items():
        rich, rich_model = files.columns("hu_szeged", "train", "upos+feats", True), files.scratch / f"{name}-rich.json"
        others: dict[str, Command] = {
            "`train-supervised`, hu_szeged upos+feats": ["train-supervised", rich, "-o", rich_model],
            "`tag` a million tokens with that model": ["tag", files.hungarian, "-m", rich_model],
            "`train-supervised`, en_ewt as columns": ["train-supervised", columns, "-o", files.scratch / "other.json"],
            "`tag` all of Brown": ["tag", brown, "-m", models[name]],
            "The first answer": ["tag", line, "-m", models[name]],
        }
        for job, command in (_annotating(files, models[name]) | _training(files) | others).items():
            timers.setdefault(job, {})[name] = partial(run, [*interpreter, "-m", "hmmtag", *command])
        script = [*interpreter, "-c", _SENTENCE_A_CALL, models[name], files.columns("en_ewt", "test", "upos")]
        timers.setdefault("`Tagger.tag`, a sentence a call", {})[name] = partial(_self_timed, script)
    for job, contenders in timers.items():
        theirs, ours = (cost.seconds for cost in side_by_side(contenders, ROUNDS).values())
        yield [job, f"{theirs:.3g} s", f"{ours:.3g} s", f"{theirs / ours:.2f}×"]


def _self_timed(command: Command) -> Cost:
    return Cost(float(subprocess.check_output(list(map(str, command)))), 0)


def libraries(files: Files) -> Rows:
    def ours(train: list[Sentence]) -> peers.Tagger:
        tagger = hmmtag.train_supervised(train, threads=1)
        return lambda test: [[tag for _, tag in tagger.tag(words)] for words in words_of(test)]

    def rate(seconds: list[float]) -> str:
        return f"{round(sum(map(len, test)) / statistics.median(seconds), -3):,.0f} tokens/s"

    yield ["From Python, one thread, en_ewt upos", "Training", "The test split, a sentence a call"]
    folder = files.corpora / "en_ewt"
    train, test = (read(folder, split, "upos") for split in ("train", "test"))
    trainers: dict[str, Any] = {name: trainer for name, trainer in peers.installed().items() if name != "HunPos"}
    if peers.has("ufal"):
        udpipe_peer.model_for(folder, True)
        passes = [
            timed(lambda: [udpipe_peer.analyse(folder, words, True) for words in words_of(test)]) for _ in range(3)
        ]
        yield ["UDPipe", "not timed", rate(passes)]
    for name, trainer in (trainers | {"hmmtag": ours}).items():
        training, tagging = [], []
        for _ in range(3):
            began = time.perf_counter()
            tag = trainer(train)
            training.append(time.perf_counter() - began)
            tag([[("The", ""), ("quokkas", "")]])
            tagging.append(timed(partial(tag, test)))
        yield [name, f"{statistics.median(training):.2f} s", rate(tagging)]
