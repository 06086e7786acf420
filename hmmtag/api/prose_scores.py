"""Scoring a model from the text of a gold CoNLL-U file."""

from collections import Counter
from dataclasses import replace
from functools import partial
from typing import cast

import numpy as np

from hmmtag.common.arrays import Bools, Ints, intern
from hmmtag.common.tag_columns import COLUMNS
from hmmtag.errors import HmmtagError
from hmmtag.evaluation.from_prose import aligned_words, compared_parts, tokens_of
from hmmtag.formats.corpora.annotations import lemma_column
from hmmtag.formats.corpora.layout import Batch
from hmmtag.formats.corpora.layouts.conllu import Conllu
from hmmtag.formats.corpora.options import Tags
from hmmtag.formats.corpora.splicing import interleaved
from hmmtag.formats.interned import Column, equal_to
from hmmtag.formats.prose.passages import tokenised
from hmmtag.formats.prose.shared import TAGGING_SAMPLE_BYTES
from hmmtag.reading.inputs import CorpusInput

from .annotator import Annotator


def prose_scores(annotator: Annotator, corpus: CorpusInput, decoder: str) -> dict[str, float]:
    """F1 of each thing that can be compared."""
    counts = Counter[str]()
    for gold in annotator.read(corpus, Tags.SOME, split="test"):
        if not isinstance(gold, Batch) or gold.layout.format != "conllu":
            raise HmmtagError(f"{gold.source}: --from-prose needs CoNLL-U, which shows how its text was spaced")
        text = text_of(gold)
        if not counts:
            annotator = replace(annotator, own_text=partial(str, text[:TAGGING_SAMPLE_BYTES]))
        lines = text.split("\n")
        found = tokenised(lines, np.ones(len(lines), bool), annotator.tokenizer.get(), gold.source, 1)
        tags = annotator.infer(found).decode(decoder)
        pairs, more = aligned_words(gold, found)
        words = len(gold.tokens) + len(found.tokens)
        counts.update(more)
        counts.update({"words": words, "right words": len(pairs)})
        columns = annotator.shown_columns
        guesses = compared_parts(annotator.names, columns)
        for name, wanted in compared_parts([*gold.tags, "_"], columns).items():
            matches = _matches((wanted, gold.token_tags), (guesses[name], tags), pairs)
            counts.update({f"{name}s": words, f"right {name}s": int(matches.sum())})
        if annotator.has_lemmas and (lemmas := lemma_column(gold)):
            matches = _matches(lemmas, annotator.lemma_column(found, tags), pairs) | equal_to(*lemmas, "_")[pairs[:, 0]]
            counts.update({"lemmas": words, "right lemmas": int(matches.sum())})
    if not counts["words"]:
        raise HmmtagError("there are no sentences, so there is nothing to score")
    kinds = [kind for kind in ("sentence", "token", "word", "tag", *COLUMNS, "lemma") if counts[f"{kind}s"]]
    return {f"{kind}_f1": 2 * counts[f"right {kind}s"] / counts[f"{kind}s"] for kind in kinds}


def _matches(gold: Column, found: Column, pairs: Ints) -> Bools:
    ids: dict[str, int] = {}
    wanted, got = (
        intern(texts, ids)[by_word[words]] for (texts, by_word), words in zip((gold, found), pairs.T, strict=True)
    )
    return np.asarray(wanted == got)


def text_of(gold: Batch) -> str:
    """A paragraph a line."""
    forms, first_words, _ = tokens_of(gold)
    glued, opens_paragraph = cast("Conllu", gold.layout).spacing_as_given(gold)
    is_opener = np.zeros(len(gold.tokens) + 1, int)
    is_opener[gold.offsets[:-1][opens_paragraph]] = 1
    words = first_words[:-1]
    return interleaved([(["", "\n"], is_opener[words]), forms, ([" ", ""], glued[words])]).decode()
