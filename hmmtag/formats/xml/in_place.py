"""Putting elements around the sentences and words of some XML."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import chain
from typing import NamedTuple

import numpy as np

from hmmtag.common.arrays import Ints, appended, distinct, run_starts, segment_ids, starts_of
from hmmtag.common.words import is_punctuation
from hmmtag.formats.corpora.answers import Answers
from hmmtag.formats.corpora.documents import fused_tokens
from hmmtag.formats.corpora.layout import Batch
from hmmtag.formats.corpora.splicing import Edit, Pieces, each, edited
from hmmtag.formats.interned import deduplicated
from hmmtag.formats.prose.texts import Texts

from .elements import ADDED, ANY_ADDED
from .escapes import quoted
from .pieces import Piece, PieceKind
from .spans import Span, valid_parts

_PART_ATTRIBUTES = ("", ' part="I"', ' part="M"', ' part="F"')
_WHOLE, _INITIAL, _MEDIAL, _FINAL = range(4)


class _Parts(NamedTuple):
    """The elements to add, by part."""

    spans: Ints
    starts: Ints  # in the document
    ends: Ints
    marks: Ints  # in _PART_ATTRIBUTES


class _Places:
    """From offsets in the passages' text, laid end to end with a line break after each, to offsets in the document."""

    def __init__(self, texts: Texts) -> None:
        end = [Piece(PieceKind.ASIDE, 0, 0, "\n")]
        self._texts = texts
        self._pieces = list(chain.from_iterable(passage.handle.pieces + end for passage in texts.passages))
        kinds, starts, ends, readings, allowed, fits = zip(*self._pieces, strict=True)
        self._starts, self._ends, self._allowed = np.array(starts), np.array(ends), np.array(allowed)
        self._is_text = np.array(kinds) == PieceKind.TEXT
        self._origins = starts_of(list(map(len, readings)))
        self._obstacles_before = starts_of((np.array(kinds) >= PieceKind.START_TAG) | (np.array(fits) != ANY_ADDED))
        self._bases = starts_of([len(passage.handle.pieces) + 1 for passage in texts.passages])

    def _spans(self, firsts: Ints, lasts: Ints) -> tuple[Ints, Ints, Ints, Ints]:
        """The fields of a Span, for the stretches from these words to those."""
        running, given = self._texts.sentences.running, self._texts.given
        assert running
        starts, ends = running.starts[firsts], running.ends[lasts]
        low, high = np.searchsorted(self._origins, starts, "right") - 1, np.searchsorted(self._origins, ends) - 1
        for span, (first, last) in enumerate(zip(firsts.tolist(), lasts.tolist(), strict=True)) if given else ():
            if first in given or last in given:  # the word's own tags are inside the span
                base = self._bases[np.searchsorted(self._texts.firsts, first, "right") - 1]
                low[span] = base + given[first].handle.first if first in given else low[span]
                high[span] = base + given[last].handle.after - 1 if last in given else high[span]
        starts = self._starts[low] + (starts - self._origins[low]) * self._is_text[low]
        ends = self._ends[high] - (self._origins[high + 1] - ends) * self._is_text[high]
        return low, high, starts, ends

    def parts(self, firsts: Ints, lasts: Ints, added: Ints) -> _Parts:
        """Each span is to get the element in `added`."""
        low, high, starts, ends = self._spans(firsts, lasts)
        is_plain = (self._obstacles_before[high + 1] == self._obstacles_before[low]) & (self._allowed[low] & added > 0)
        plain = np.stack([np.arange(len(starts)), starts, ends, np.full(len(starts), _WHOLE)], axis=1)[is_plain]
        others: list[tuple[int, int, int, int]] = []
        hard = np.stack([np.arange(len(starts)), added, low, high, starts, ends], axis=1)[~is_plain]
        for number, element, *span in hard.tolist():
            if parts := valid_parts(self._pieces, Span(*span), element, takes_spaces=element == ADDED["s"]):
                marks = [_INITIAL, *[_MEDIAL] * (len(parts) - 2), _FINAL] if len(parts) > 1 else [_WHOLE]
                others += [(number, part.start, part.end, mark) for part, mark in zip(parts, marks, strict=True)]
        return _Parts(*np.concatenate([plain, np.array(others, int).reshape(-1, 4)]).T)


def tagged(data: bytes, batch: Batch, answers: Answers, attribute: str) -> tuple[bytes, Ints]:
    """The batch's stretch of the document with its tags, and the words that had no valid place for one."""
    texts: Texts = batch.origin.texts
    if not len(batch.tokens):
        return data, batch.tokens
    assert batch.running
    starts, ends = batch.running.starts.copy(), batch.running.ends.copy()
    for first, size, form, start in fused_tokens(batch):
        starts[first : first + size], ends[first : first + size] = start, start + len(form)
    batch = replace(batch, running=batch.running._replace(starts=starts, ends=ends))
    places, passage_of = _Places(texts._replace(sentences=batch)), segment_ids(texts.firsts)
    prefixes, prefix_of = deduplicated([passage.handle.prefix for passage in texts.passages], passage_of)

    labels, label_of, new = _labels(batch, answers, attribute)
    new = new[~np.isin(new, list(texts.given))]
    is_mark = np.array(list(map(is_punctuation, batch.words)), int)[batch.tokens]
    parts = places.parts(new, new, np.where(is_mark[new], ADDED["pc"], ADDED["w"]))
    tokens = new[parts.spans]
    elements = [prefix + name for prefix in prefixes for name in ("w", "pc")]
    word_starts, word_ends = _wrapping(
        parts, (elements, is_mark[tokens] + 2 * prefix_of[tokens]), (labels, label_of[tokens])
    )

    firsts, lasts = batch.offsets[:-1], batch.offsets[1:] - 1
    unmarked = ~np.array([passage.is_sentence for passage in texts.passages])[passage_of[firsts]]
    firsts, lasts = firsts[unmarked], lasts[unmarked]
    parts = places.parts(firsts, lasts, np.full(len(firsts), ADDED["s"]))
    named = [f"{prefix}s" for prefix in prefixes], prefix_of[firsts[parts.spans]]
    sentence_starts, sentence_ends = _wrapping(parts, named, ([""], np.zeros_like(parts.marks)))

    edits = [word_ends, sentence_ends, sentence_starts, word_starts, _added_attributes(texts, answers, attribute)]
    if not data.isascii():
        byte_at = appended(np.flatnonzero(np.frombuffer(data, np.uint8) & 0xC0 != 0x80), len(data))
        edits = [(byte_at[at], byte_at[at], pieces) for at, _, pieces in edits]
    return edited(data, edits), np.setdiff1d(new, tokens)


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


def _wrapping(parts: _Parts, names: Pieces, labels: Pieces) -> tuple[Edit, Edit]:
    """The edits that add the start tags, and those that add the end tags."""
    _, starts, ends, marks = parts
    keys, ids = np.unique((labels[1].astype(np.int64) * len(names[0]) + names[1]) * 4 + marks, return_inverse=True)
    found = zip(*(part.tolist() for part in (*np.divmod(keys // 4, len(names[0])), keys % 4)), strict=True)
    start_tags = [f"<{names[0][name]}{labels[0][label]}{_PART_ATTRIBUTES[mark]}>" for label, name, mark in found]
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
