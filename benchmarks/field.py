"""Dictionaries as they were published, read with no options. No weights are fitted on these languages.

Each has a folder with `dictionary*`, `gold.conllu.gz`, and `tags.tsv`, which maps its tags to UPOS for scoring.
"""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from statistics import mean

import hmmtag
from benchmarks.corpora import text_of
from benchmarks.harness import in_parallel
from benchmarks.panel import COMPARED_AS, UNSCORED


def _figures(folder: Path) -> list[float]:
    """Return the accuracy on the training text, and the estimate of it."""
    blocks = text_of(folder / "gold.conllu.gz").strip().split("\n\n")
    rows = [[line.split("\t") for line in block.split("\n") if line.split("\t")[0].isdigit()] for block in blocks]
    words = [[row[1] for row in sentence] for sentence in rows]
    tagger = hmmtag.train_em(words, lexicon=next(folder.glob("dictionary*")), threads=1)
    universal = dict(line.split("\t") for line in text_of(folder / "tags.tsv").splitlines())
    found = (universal.get(tag, tag) for sentence in tagger.tag_sents(words) for _, tag in sentence)
    pairs = zip((row[3] for sentence in rows for row in sentence), found, strict=True)
    right = [COMPARED_AS.get(gold, gold) == COMPARED_AS.get(tag, tag) for gold, tag in pairs if gold not in UNSCORED]
    return [mean(right), tagger._model.training["estimate"]["accuracy"]]


def field_table(_corpora: Path, lists: Path, panel: Path) -> Iterator[list[str]]:
    folders = sorted(inner for inner in (panel.parent / "field").iterdir() if inner.is_dir())
    rows = in_parallel(partial(_figures, folder) for folder in folders)
    names = [folder.name.replace("-", " ").title() for folder in folders]
    yield ["Language", "**Tags**", "The estimate"]
    for name, figures in zip([*names, "Mean"], [*rows, list(map(mean, zip(*rows, strict=True)))], strict=True):
        yield [name, *(f"{100 * figure:.1f}" for figure in figures)]
