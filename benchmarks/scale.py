"""Time and memory as the corpus grows, and what a Dask cluster costs."""

import logging
import tempfile
from collections.abc import Iterator
from functools import partial
from itertools import islice, product
from pathlib import Path
from string import ascii_lowercase

import numpy as np

from benchmarks.corpora import lexicon_of, read, whole, words_of, write_columns, write_lexicon
from benchmarks.documents import documents
from benchmarks.harness import HMMTAG, arguments, publish, run
from benchmarks.speed import iteration_seconds

SIZES = (1, 10, 100)  # millions of tokens
LIST_SIZES = (100_000, 300_000, 1_000_000)
Rows = Iterator[list[str]]


def write_text(path: Path, folder: Path, tokens: int) -> Path:
    """Brown, over and over. Each pass respells a fifth of its rare words, so that the vocabulary keeps growing."""
    sentences = words_of(whole(folder / "brown", "tags"))
    words, ids, counts = np.unique(
        np.array([word for s in sentences for word in s], object), return_inverse=True, return_counts=True
    )
    gaps = np.array([gap for s in sentences for gap in [" "] * (len(s) - 1) + ["\n"]], object)
    random = np.random.default_rng(0)
    with path.open("w", encoding="utf-8") as stream:
        for done in range(0, tokens, len(ids)):
            spellings = words.copy()
            changed = np.flatnonzero((counts <= 2) & (random.random(len(words)) < 0.2 * bool(done)))
            prefixes = random.integers(ord("a"), ord("z") + 1, (len(changed), 2)).tolist()
            spellings[changed] = [
                word[0] + "".join(map(chr, two)) + word[1:] for word, two in zip(words[changed], prefixes, strict=True)
            ]
            stream.write("".join((spellings[ids] + gaps)[: tokens - done]))
    return path


def growth(folder: Path, scratch: Path) -> Rows:
    yield ["Tokens", "Distinct words", "`train-em --lexicon`", "`train-em --tagged --tokenize`", "`tag`"]
    lexicon = write_lexicon(scratch / "lexicon.tsv", lexicon_of(folder / "en_ewt", "upos", "full"))
    tagger, train = scratch / "supervised.json", read(folder / "en_ewt", "train", "upos")
    few = write_columns(scratch / "few.tsv", train[::10], True)
    run(
        [
            *HMMTAG,
            "train-supervised",
            write_columns(scratch / "train.tsv", train, True),
            "-o",
            tagger,
        ]
    )
    for millions in SIZES:
        text = write_text(scratch / "text.txt", folder, millions * 10**6)
        distinct: set[str] = set()
        with text.open(encoding="utf-8") as stream:
            for line in stream:
                distinct.update(line.split())
        costs = [
            run([*HMMTAG, "train-em", text, *options, "-o", scratch / "em.json"])
            for options in (["--lexicon", lexicon], ["--tagged", few, "--tokenize"])
        ]
        yield [f"{millions}M", f"{len(distinct):,}", *map(str, [*costs, run([*HMMTAG, "tag", "-m", tagger], text)])]


def long_lists(folder: Path, scratch: Path) -> Rows:
    yield ["Listed words", "`train-em`, en_ewt", "Model file", "First answer"]
    raw = write_columns(scratch / "raw.tsv", read(folder / "en_ewt", "train", "upos"), False)
    entries = lexicon_of(folder / "en_ewt", "upos", "full")
    model, line = scratch / "em.json", scratch / "line.txt"
    line.write_text("The quokkas were napping .\n")
    for size in LIST_SIZES:
        prefixed = (
            (a + b + word, tags) for a, b in product(ascii_lowercase, repeat=2) for word, tags in entries.items()
        )
        lexicon = write_lexicon(scratch / "lexicon.tsv", dict(islice(prefixed, size - len(entries))) | entries)
        training = run([*HMMTAG, "train-em", raw, "--lexicon", lexicon, "-o", model])
        first = run([*HMMTAG, "tag", "-m", model], line)
        yield [f"{size:,}", str(training), f"{model.stat().st_size / 1e6:.1f} MB", str(first)]


def cluster(folder: Path, scratch: Path) -> Rows:
    from distributed import LocalCluster

    yield ["One iteration", "Two threads", "Two workers on the same cores", "Overhead"]
    lexicon = lexicon_of(folder / "en_ewt", "upos", "full")
    with LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as local:
        for millions in SIZES:
            text = write_text(scratch / "text.txt", folder, millions * 10**6)
            measure = partial(iteration_seconds, text, 3, lexicon=lexicon)
            here, there = measure(threads=2), measure(scheduler=local.scheduler_address)
            yield [f"{millions}M tokens", f"{here:.2f} s", f"{there:.2f} s", f"{there - here:.2f} s"]


def main() -> None:
    tables = {table.__name__: table for table in (growth, long_lists, cluster)}
    options = arguments(__doc__, [*tables, "documents"])
    tables |= {"documents": partial(documents, lists=options.lists)}
    logging.getLogger("hmmtag").setLevel(logging.ERROR)
    with tempfile.TemporaryDirectory() as scratch:
        for name in options.only:
            publish(name, list(tables[name](options.corpora, Path(scratch))), options.write)


if __name__ == "__main__":
    main()
