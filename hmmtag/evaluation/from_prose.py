"""Scoring tokens, words, tags and lemmas that were found in a treebank's text, as the CoNLL 2018 shared task did."""

from collections import Counter
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from hmmtag.common.sentences import Sentences
from hmmtag.formats.corpora.annotations import ranges_of


class Token(NamedTuple):
    start: int  # in the text without its spaces
    end: int
    words: range
    form: str


def tokens_of(batch: Sentences) -> list[Token]:
    spellings, ranges = batch.spellings(), {found.first: found for found in ranges_of(batch)}
    tokens, word, position = [], 0, 0
    while word < len(spellings):
        form, size = (ranges[word].form, ranges[word].size) if word in ranges else (spellings[word], 1)
        tokens.append(
            Token(position, position := position + len("".join(form.split())), range(word, word + size), form)
        )
        word += size
    return tokens


def aligned_words(gold: Sentences, found: Sentences) -> tuple[list[tuple[int, int]], Counter[str]]:
    """The pairs of words that match, and the counts of tokens and sentences: gold, found and right."""
    sides = tokens_of(gold), tokens_of(found)
    forms = [[word.lower() for word in batch.spellings()] for batch in (gold, found)]
    stretches: dict[int, tuple[list[Token], list[Token]]] = {}  # between the places where both sides end a token
    shared = {token.end for token in sides[0]} & {token.end for token in sides[1]}
    for side, tokens in enumerate(sides):
        start = 0
        for token in tokens:
            stretches.setdefault(start, ([], []))[side].append(token)
            start = token.end if token.end in shared else start
    pairs: list[tuple[int, int]] = []
    for ours, theirs in stretches.values():
        if any(len(token.words) > 1 for token in (*ours, *theirs)):
            wanted_words, found_words = (
                [word for token in tokens for word in token.words] for tokens in (ours, theirs)
            )
            pairs += _common_words(wanted_words, found_words, *forms)
        elif len(ours) == len(theirs) == 1:
            pairs.append((ours[0].words[0], theirs[0].words[0]))
    counts = Counter[str]()
    spans = [{token[:2] for token in tokens} for tokens in sides]
    for name, (wanted, got) in (("token", spans), ("sentence", list(map(_sentence_spans, (gold, found), sides)))):
        counts.update({f"{name}s": len(wanted) + len(got), f"right {name}s": len(wanted & got)})
    return pairs, counts


def _sentence_spans(batch: Sentences, tokens: list[Token]) -> set[tuple[int, int]]:
    starts = {token.words[0]: token.start for token in tokens} | {len(batch.tokens): tokens[-1].end if tokens else 0}
    return set(pairwise(starts[offset] for offset in dict.fromkeys(batch.offsets.tolist())))


def _common_words(
    ours: Sequence[int], theirs: Sequence[int], our_forms: list[str], their_forms: list[str]
) -> list[tuple[int, int]]:
    """A longest common subsequence."""
    best: list[list[tuple[int, int]]] = [[] for _ in range(len(theirs) + 1)]
    for word in ours:
        row = [best[0]]
        for at, other in enumerate(theirs):
            matched = [[*best[at], (word, other)]] if our_forms[word] == their_forms[other] else []
            row.append(max([best[at + 1], row[at], *matched], key=len))
        best = row
    return best[-1]
