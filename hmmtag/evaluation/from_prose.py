"""Scoring tokens, words, tags and lemmas that were found in a treebank's text, as the CoNLL 2018 shared task did."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hmmtag.common.arrays import Ints, appended, starts_of
from hmmtag.common.sentences import Sentences
from hmmtag.common.tag_columns import values_of
from hmmtag.formats.corpora.annotations import ranges_of
from hmmtag.formats.interned import Column

# The only features that UD's scorer compares.
_UNIVERSAL_FEATURES = {
    *("PronType", "NumType", "Poss", "Reflex", "Foreign", "Abbr", "Gender", "Animacy", "Number", "Case", "Definite"),
    *("Degree", "VerbForm", "Mood", "Tense", "Aspect", "Voice", "Evident", "Polarity", "Person", "Polite"),
}


class Tokens(NamedTuple):
    """Each array is by token, and ends with what would come after the last."""

    forms: Column
    first_words: Ints
    starts: Ints  # in the text without its spaces


def tokens_of(batch: Sentences) -> Tokens:
    forms, ids, opens = [*batch.words], batch.tokens.copy(), np.ones(len(batch.tokens), bool)
    for first, size, form, _ in ranges_of(batch):
        ids[first], opens[first + 1 : first + size] = len(forms), False
        forms.append(form)
    lengths = np.array([len("".join(form.split())) for form in forms], int)
    return Tokens((forms, ids[opens]), appended(np.flatnonzero(opens), len(opens)), starts_of(lengths[ids[opens]]))


def aligned_words(gold: Sentences, found: Sentences) -> tuple[Ints, Counter[str]]:
    """Return [pair, side]: the words that match; and the counts of tokens and sentences: in both, and right."""
    batches, sides = (gold, found), (tokens_of(gold), tokens_of(found))
    # A stretch lies between two places where both sides end a token.
    _, *bounds = np.intersect1d(sides[0].starts, sides[1].starts, return_indices=True)
    firsts = np.array([side.first_words[own] for side, own in zip(sides, bounds, strict=True)])  # [side, stretch]
    token_counts, word_counts = np.diff(bounds), np.diff(firsts)
    pairs = [firsts[:, :-1][:, (word_counts == 1).all(axis=0)].T]

    def forms(side: int, stretch: int) -> dict[int, str]:
        batch, (first, end) = batches[side], firsts[side, stretch : stretch + 2].tolist()
        return {at: batch.words[word].lower() for at, word in enumerate(batch.tokens[first:end].tolist(), first)}

    for stretch in np.flatnonzero((word_counts > token_counts).any(axis=0)).tolist():
        pairs.append(np.array(_common_words(forms(0, stretch), forms(1, stretch)), int).reshape(-1, 2))
    sentence_starts = [
        np.unique(side.starts[np.searchsorted(side.first_words, batch.offsets)])
        for side, batch in zip(sides, batches, strict=True)
    ]
    counts = Counter[str]()
    for name, (wanted, got) in (("token", [side.starts for side in sides]), ("sentence", sentence_starts)):
        counts.update({f"{name}s": len(wanted) + len(got) - 2, f"right {name}s": _shared_spans(wanted, got)})
    return np.concatenate(pairs), counts


def _shared_spans(bounds: Ints, others: Ints) -> int:
    _, places, other_places = np.intersect1d(bounds, others, return_indices=True)
    return int(np.count_nonzero((np.diff(places) == 1) & (np.diff(other_places) == 1)))


def _common_words(ours: dict[int, str], theirs: dict[int, str]) -> list[tuple[int, int]]:
    """A longest common subsequence."""
    if list(ours.values()) == list(theirs.values()):
        return list(zip(ours, theirs, strict=True))
    best: list[list[tuple[int, int]]] = [[] for _ in range(len(theirs) + 1)]
    for word, form in ours.items():
        row = [best[0]]
        for at, (other, other_form) in enumerate(theirs.items()):
            matched = [[*best[at], (word, other)]] if form == other_form else []
            row.append(max([best[at + 1], row[at], *matched], key=len))
        best = row
    return best[-1]


def compared_parts(tags: Sequence[str], columns: Sequence[str]) -> dict[str, list[str]]:
    """Return, by tag, what is compared of it: the whole and, if it stands for several columns, each of those."""
    if len(columns) < 2:
        return {"tag": list(tags)}
    rows = [values_of(tag, columns) for tag in tags]
    for row in rows if "feats" in columns else ():
        features = row["feats"].split("|")
        row["feats"] = "|".join(sorted(one for one in features if one.partition("=")[0] in _UNIVERSAL_FEATURES))
    return {"tag": ["\t".join(row.values()) for row in rows]} | {name: [row[name] for row in rows] for name in columns}
