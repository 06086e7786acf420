"""Putting elements around the sentences and words of some XML. One that would overlap others is cut into parts."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain, pairwise

import numpy as np

from hmmtag.common.arrays import Ints, distinct, run_starts, segment_ids, starts_of
from hmmtag.common.words import is_punctuation
from hmmtag.formats.corpora.answers import Answers
from hmmtag.formats.corpora.documents import fused_tokens
from hmmtag.formats.corpora.layout import Batch
from hmmtag.formats.corpora.splicing import Edit, Pieces, each, edited
from hmmtag.formats.interned import deduplicated
from hmmtag.formats.prose.texts import Texts

from .escapes import quoted
from .passages import Kind, Piece

Span = tuple[int, int]

_PARTS = ("", ' part="I"', ' part="M"', ' part="F"')


class _Places:
    """From offsets in the passages' text, laid end to end with a line break after each, to offsets in the document."""

    def __init__(self, texts: Texts) -> None:
        self._texts, end = texts, [Piece(Kind.ASIDE, 0, 0, "\n")]
        self._pieces = list(chain.from_iterable(passage.handle.pieces + end for passage in texts.passages))
        self._kinds, self._starts, self._ends = (
            np.array([piece[at] for piece in self._pieces], int) for at in range(3)
        )
        self._origins = starts_of([len(piece.reading) for piece in self._pieces])
        self._tags_before = starts_of(self._kinds >= Kind.START_TAG)
        self._bases = starts_of([len(passage.handle.pieces) + 1 for passage in texts.passages])

    def parts(self, firsts: Ints, lasts: Ints, takes_spaces: bool) -> tuple[Ints, Ints, Ints, Ints]:
        """Of the spans between these words. By part: its span, its start and end, and its index in _PARTS."""
        running, given = self._texts.sentences.running, self._texts.given
        assert running
        starts, ends = running.starts[firsts], running.ends[lasts]
        low, high = np.searchsorted(self._origins, starts, "right") - 1, np.searchsorted(self._origins, ends) - 1
        for span, (first, last) in enumerate(zip(firsts.tolist(), lasts.tolist(), strict=True)) if given else ():
            if first in given or last in given:  # the word's own tags are inside the span
                base = self._bases[np.searchsorted(self._texts.firsts, first, "right") - 1]
                low[span] = base + given[first].handle.first if first in given else low[span]
                high[span] = base + given[last].handle.after - 1 if last in given else high[span]
        starts = self._starts[low] + (starts - self._origins[low]) * (self._kinds[low] == Kind.TEXT)
        ends = self._ends[high] - (self._origins[high + 1] - ends) * (self._kinds[high] == Kind.TEXT)
        crossed = self._tags_before[high + 1] > self._tags_before[low]
        rows = [np.stack([np.arange(len(starts)), starts, ends, 0 * ends], axis=1)[~crossed]]
        for span in np.flatnonzero(crossed).tolist():
            parts = list(self._nested(low[span], high[span], starts[span], ends[span], takes_spaces))
            marks = [0] if len(parts) == 1 else [1, *[2] * (len(parts) - 2), 3]
            rows.append(np.array([(span, *part, mark) for part, mark in zip(parts, marks, strict=True)]))
        columns = np.concatenate(rows).T
        return columns[0], columns[1], columns[2], columns[3]

    def _nested(self, first: int, last: int, start: int, end: int, takes_spaces: bool) -> Iterator[Span]:
        """The span takes in adjacent tags that complete it, and is cut at those that are left over."""
        pieces, opened, cuts = self._pieces, list[int](), list[int]()
        for at in range(first, last + 1):
            if pieces[at].kind is Kind.START_TAG:
                opened.append(at)
            elif pieces[at].kind is Kind.END_TAG and opened:
                opened.pop()
            elif pieces[at].kind >= Kind.END_TAG:  # an aside has sentences of its own, so nothing may enclose it
                cuts, opened = [*cuts, *opened, at], []

        def is_void(text: str) -> bool:
            return not (text.strip() if takes_spaces else text)

        def tags_beside(at: int, step: int, kind: Kind, rest: str) -> Iterator[Piece]:
            while is_void(rest) and ((piece := pieces[at := at + step]).kind is kind or piece.kind <= Kind.ATOM):
                rest = piece.reading
                yield from [piece] * (piece.kind is kind)

        head, tail = pieces[first], pieces[last]
        for tag in tags_beside(first, -1, Kind.START_TAG, head.reading[: start - head.start]):
            if cuts and pieces[cuts[0]].kind is Kind.END_TAG:
                start, cuts = tag.start, cuts[1:]
        for tag in tags_beside(last, 1, Kind.END_TAG, tail.reading[end - tail.start :]):
            if opened:
                end, opened = tag.end, opened[:-1]
        for low, high in pairwise([first - 1, *cuts, *opened, last + 1]):
            if any(piece.reading.strip() for piece in pieces[low + 1 : high]):
                yield start if low < first else pieces[low].end, end if high > last else pieces[high].start


def tagged(data: bytes, batch: Batch, answers: Answers, attribute: str) -> bytes:
    texts: Texts = batch.origin.texts
    if not len(batch.tokens):
        return data
    assert batch.running
    starts, ends = batch.running.starts.copy(), batch.running.ends.copy()
    for first, size, form, start in fused_tokens(batch):
        starts[first : first + size], ends[first : first + size] = start, start + len(form)
    batch = replace(batch, running=batch.running._replace(starts=starts, ends=ends))
    places, passage_of = _Places(texts._replace(sentences=batch)), segment_ids(texts.firsts)
    prefixes, prefix_of = deduplicated([passage.handle.prefix for passage in texts.passages], passage_of)
    labels, label_of, tokens = _labels(batch, answers, attribute)
    is_new = np.ones(len(batch.tokens), bool)
    is_new[list(texts.given)] = False
    tokens = tokens[is_new[tokens]]
    spans, starts, ends, marks = places.parts(tokens, tokens, takes_spaces=False)
    tokens = tokens[spans]
    names = np.array(list(map(is_punctuation, batch.words)), int)[batch.tokens[tokens]] + 2 * prefix_of[tokens]
    elements = [prefix + name for prefix in prefixes for name in ("w", "pc")]
    words = _wrapping(starts, ends, (elements, names), (labels, label_of[tokens]), marks)

    firsts, lasts = batch.offsets[:-1], batch.offsets[1:] - 1
    unmarked = ~np.array([passage.is_sentence for passage in texts.passages])[passage_of[firsts]]
    firsts, lasts = firsts[unmarked], lasts[unmarked]
    spans, starts, ends, marks = places.parts(firsts, lasts, takes_spaces=True)
    named = [f"{prefix}s" for prefix in prefixes], prefix_of[firsts[spans]]
    sentences = _wrapping(starts, ends, named, ([""], 0 * marks), marks)

    edits = [words[1], sentences[1], sentences[0], words[0], _added_attributes(texts, answers, attribute)]
    if not data.isascii():
        byte_at = np.append(np.flatnonzero(np.frombuffer(data, np.uint8) & 0xC0 != 0x80), len(data))
        edits = [(byte_at[at], byte_at[at], pieces) for at, _, pieces in edits]
    return edited(data, edits)


def _labels(batch: Batch, answers: Answers, attribute: str) -> tuple[list[str], Ints, Ints]:
    """The attributes by word, and the words that get an element. Those that share their letters share one."""
    assert batch.running
    lemmas, lemma_of = answers.lemmas or ([""], np.zeros(len(batch.tokens), int))
    pairs, label_of = distinct(
        lemma_of.astype(np.int64) * len(answers.tags) + answers.token_tags, len(lemmas) * len(answers.tags)
    )

    def label(tags: Sequence[str], word_lemmas: Sequence[str]) -> str:
        return f" {attribute}={quoted('+'.join(tags))}" + f" lemma={quoted('+'.join(word_lemmas))}" * bool(
            answers.lemmas
        )

    labels = [
        label([answers.tags[pair % len(answers.tags)]], [lemmas[pair // len(answers.tags)]]) for pair in pairs.tolist()
    ]
    bounds = run_starts(batch.running.starts)
    for token in np.flatnonzero(np.diff(bounds) > 1).tolist():
        parts = slice(bounds[token], bounds[token + 1])
        label_of[parts] = len(labels)
        labels.append(
            label([answers.tags[tag] for tag in answers.token_tags[parts]], [lemmas[at] for at in lemma_of[parts]])
        )
    return labels, label_of, bounds[:-1]


def _wrapping(starts: Ints, ends: Ints, names: Pieces, labels: Pieces, marks: Ints) -> tuple[Edit, Edit]:
    keys, ids = np.unique((labels[1].astype(np.int64) * len(names[0]) + names[1]) * 4 + marks, return_inverse=True)
    found = zip(*(part.tolist() for part in (*np.divmod(keys // 4, len(names[0])), keys % 4)), strict=True)
    start_tags = [f"<{names[0][name]}{labels[0][label]}{_PARTS[mark]}>" for label, name, mark in found]
    return (starts, starts, (start_tags, ids)), (ends, ends, ([f"</{name}>" for name in names[0]], names[1]))


def _added_attributes(texts: Texts, answers: Answers, attribute: str) -> Edit:
    """What the words that the document marks lack."""
    added = {}
    for token, word in texts.given.items():
        for place, has_lemma in word.handle.start_tags:
            tag = f" {attribute}={quoted(answers.tags[answers.token_tags[token]])}" if word.handle.tag is None else ""
            added[place] = tag + (
                f" lemma={quoted(answers.lemmas[0][answers.lemmas[1][token]])}"
                if answers.lemmas and not has_lemma
                else ""
            )
    places = np.array(list(added), int)
    return places, places, each(list(added.values()))
