"""Learning how prose is split: from tagged text as it was written, and from word lists beside raw text.

Tokenised text teaches neither, so the tokeniser and the learners are imported only once they are called for.
"""

import logging
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import islice, pairwise
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from hmmtag.common.arrays import Bools, Ints, appended, intern
from hmmtag.common.entries import Entries
from hmmtag.common.sentences import Sentences
from hmmtag.common.text import canonical, canonical_words
from hmmtag.common.words import lower_case
from hmmtag.formats.corpora.annotations import ranges_of
from hmmtag.formats.corpora.layout import Batch
from hmmtag.formats.prose.running import Range
from hmmtag.segmentation.characters import CharacterKind, code_points, kinds_of, unspaced_share
from hmmtag.segmentation.model import LetterMarks, Segmentation
from hmmtag.training.settings import Settings

if TYPE_CHECKING:
    from hmmtag.segmentation.sentences import SentenceEnds
    from hmmtag.segmentation.words import WordSplitter

    from .clitics import Token

log = logging.getLogger("hmmtag")


MOST_TOKENS = 400_000


UNSPACED_SHARE = 0.3  # of the letters
JOINED_SHARE = 0.05  # of the tokens, in words of several
JOINED_WORDS, JOINED_TYPES = 0.08, 0.2  # words that go on a token, beside the tokens; distinct tokens that have several
FEWEST_JOINED_TYPES = 40
LETTER_SHARE, FEWEST_SPELLED = 0.04, 3  # of the entries, which have a mark in them
FEWEST_SENTENCES = 200  # to learn their ends from
_LATTICE_CHARACTERS = 2_000_000  # of raw text
_SAMPLE = 20_000
_APOSTROPHES = "'’"


class _Stretch(NamedTuple):
    """A batch, with the forms of its multiword tokens after its words. Each array is by token."""

    words: list[str]
    forms: list[str]
    tokens: Ints
    tags: Ints
    glued: Bools
    opens_sentence: Bools
    opens_paragraph: Bools
    unshown: Bools  # the layout does not say where the spaces were


class WrittenText:
    """A multiword token is one token here, with the tag of its first word. It is read whole before it is used."""

    def __init__(self) -> None:
        self.tag_ids: dict[str, int] = {"": 0}
        self.shows_spacing = False
        self._stretches: list[_Stretch] = []
        self._size = 0
        self._joined: list[tuple[Sentences, Bools, dict[int, str]]] = []  # by word, whether it goes on a token; forms

    def observing(self, batches: Iterable[Sentences]) -> Iterator[Sentences]:
        for batch in batches:
            if self._size < MOST_TOKENS and len(batch.tokens):
                self._add(batch)
            yield batch

    def _add(self, batch: Sentences) -> None:
        tokens, kept, forms = batch.tokens.copy(), np.ones(len(batch.tokens), bool), list[str]()
        ranges = ranges_of(batch)
        for first, size, form, _ in ranges:
            tokens[first], kept[first + 1 : first + size] = len(batch.words) + len(forms), False
            forms.append(form)
        sentences, paragraphs = np.zeros((2, len(kept) + 1), bool)
        sentences[batch.offsets] = True
        glued = np.zeros(len(kept), bool)
        if spacing := batch.layout.spacing(batch) if isinstance(batch, Batch) else None:
            glued, self.shows_spacing = spacing[0], True
            paragraphs[batch.offsets[:-1][spacing[1]]] = True
        self.add_tokens(batch, ranges, _glued_letters(batch, glued) & ~sentences[:-1])
        tags = appended(intern(batch.tags, self.tag_ids), 0)[batch.token_tags]
        columns: tuple[Any, ...] = tokens, tags, glued, sentences[:-1], paragraphs[:-1], np.full(len(kept), not spacing)
        self._stretches.append(_Stretch(batch.words, forms, *(column[kept] for column in columns)))
        self._size += len(kept)

    def add_tokens(self, batch: Sentences, ranges: Sequence[Range], goes_on: Bools) -> None:
        """Note how words make up tokens. `goes_on` has those that go on a token outside the ranges."""
        goes_on = goes_on.copy()
        for first, size, _, _ in ranges:
            goes_on[first + 1 : first + size] = True
        self._joined.append((batch, goes_on, {first: form for first, _, form, _ in ranges}))

    @property
    def has_sentences(self) -> bool:
        return bool(self._stretches)

    @property
    def has_ranges(self) -> bool:
        return any(forms for _, _, forms in self._joined)

    def freely_joined_tokens(self) -> "list[Token] | None":
        """Return the tokens with their words, if many different ones have several. A table serves for a few."""
        going_on = sum(int(goes_on.sum()) for _, goes_on, _ in self._joined)
        if going_on <= JOINED_WORDS * (sum(len(goes_on) for _, goes_on, _ in self._joined) - going_on):
            return None
        from .clitics import Token

        tokens = []
        for batch, goes_on, forms in self._joined:
            words, tags = (
                canonical_words(batch.spellings()),
                [[*batch.tags, ""][tag] for tag in batch.token_tags.tolist()],
            )
            for start, end in pairwise([*np.flatnonzero(~goes_on).tolist(), len(words)]):
                tokens.append(
                    Token(canonical(forms.get(start) or "".join(words[start:end])), words[start:end], tags[start:end])
                )
        sizes = {token.form: len(token.words) for token in tokens}
        joined = sum(size > 1 for size in sizes.values())
        return tokens if joined >= max(JOINED_TYPES * len(sizes), FEWEST_JOINED_TYPES) else None

    @cached_property
    def _numbered(self) -> tuple[dict[str, int], Ints]:
        ids: dict[str, int] = {}
        parts = [intern([*canonical_words(part.words), *part.forms], ids)[part.tokens] for part in self._stretches]
        return ids, np.concatenate(parts)

    @property
    def token_ids(self) -> dict[str, int]:
        return self._numbered[0]

    def sample(self, size: int) -> list[str]:
        """At most so many tokens, evenly spaced."""
        ids, tokens = self._numbered
        return list(map(list(ids).__getitem__, tokens[:: len(tokens) // size + 1].tolist()))

    def columns(self) -> tuple[Ints, Ints, Bools, Bools, Bools]:
        """By token: its id; its tag; whether no space follows; whether it opens a sentence; and a paragraph."""
        ids, tokens = self._numbered
        tags, glued, sentences, paragraphs, unshown = map(
            np.concatenate, zip(*(part[3:] for part in self._stretches), strict=True)
        )
        if unshown.any():  # a script without spaces has none beside its letters
            edges = (kinds_of(code_points("".join((token or " ")[at] for token in ids))) for at in (0, -1))
            opening, closing = (kinds[tokens] >= CharacterKind.IDEOGRAPH for kinds in edges)
            glued |= unshown & (closing | np.roll(opening, -1))
        return tokens, tags, glued, sentences, paragraphs


def _glued_letters(batch: Sentences, glued: Bools) -> Bools:
    """Return, by word, whether it goes on from the one before, letter to letter, in a script that has spaces."""
    if not glued.any():
        return glued
    spaced = (CharacterKind.LETTER, CharacterKind.CAPITAL, CharacterKind.MARK)
    edges = (kinds_of(code_points("".join((word or " ")[at] for word in batch.words))) for at in (0, -1))
    opens, closes = (np.isin(kinds, spaced)[batch.tokens] for kinds in edges)
    return np.asarray(opens & np.roll(glued & closes, 1))


def _listed_counts(lists: Sequence[Entries]) -> Counter[str]:
    listed = Counter[str]()
    for entries in lists:
        listed.update({word: sum(entry.values()) for word, entry in entries.items()})
    return listed


def letter_marks(words: Sequence[str], named: str | None) -> LetterMarks:
    """A mark that stands in many of a list's words is a letter, in the places where it does so."""
    if named is not None:
        return LetterMarks(
            *["".join(sorted(set(named + _APOSTROPHES * any(mark in named for mark in _APOSTROPHES))))] * 3
        )
    sample = [word for word in words[:: len(words) // _SAMPLE + 1] if word.isalpha() or any(map(str.isalpha, word))]
    marked = [word.replace("’", "'") for word in sample if not word.isalpha()]
    counts = Counter(mark for word in marked for mark in set(re.findall(r"['`´:^°@·~\"!/]", word)))
    places: list[str] = ["", "", ""]
    for mark in sorted(
        mark for mark, count in counts.items() if count >= max(FEWEST_SPELLED, LETTER_SHARE * len(sample))
    ):
        found = [
            sum(word[0] == mark for word in marked),
            sum(mark in word[1:-1] for word in marked),
            sum(word[-1] == mark for word in marked),
        ]
        if max(Counter(word[word.index(mark) :] for word in marked if mark in word[:-1]).values(), default=0) > max(
            2, counts[mark] / 3
        ):
            continue  # it sets off a clitic, as in dog's
        for place, count in enumerate(found):
            places[place] += (_APOSTROPHES if mark == "'" else mark) * (count > counts[mark] / 50 or (place == 1))
    return LetterMarks(*places)


def sentence_ends(text: WrittenText) -> "SentenceEnds | None":
    if not text.shows_spacing:
        return None
    from hmmtag.formats.prose.chunks import ChunkSplitter
    from hmmtag.segmentation.sentences import SentenceEnds, TokenStream
    from hmmtag.segmentation.token_roles import Traits

    tokens, _, glued, sentences, paragraphs = text.columns()
    if np.count_nonzero(sentences & ~paragraphs) < FEWEST_SENTENCES:
        return None
    counts = dict(zip(text.token_ids, np.bincount(tokens, minlength=len(text.token_ids)).tolist(), strict=True))
    splitter = ChunkSplitter(counts)
    traits = Traits(splitter.is_usually_lower_case, splitter.share).of(list(counts))
    paragraphs[0] = True
    return SentenceEnds.fitted(TokenStream(traits[tokens], appended(False, glued[:-1]), paragraphs), sentences)


def tagged_splitter(
    text: WrittenText, lists: Sequence[Entries], base: "WordSplitter | None", joins: bool | None
) -> "WordSplitter | None":
    """Fit a word splitter to tagged text, or return None if spaces already show its words."""
    sample = text.sample(_SAMPLE)
    unspaced, joined = (
        unspaced_share("".join(sample)) >= UNSPACED_SHARE,
        sum(" " in word for word in sample) / len(sample),
    )
    if not unspaced and not (joined >= JOINED_SHARE if joins is None else joins):
        return None
    from hmmtag.segmentation.word_fitting import Segmented, from_segmented

    tokens, tags, glued, sentences, _ = text.columns()
    names, tag_names = list(text.token_ids), list(text.tag_ids)
    gold = Segmented([], [], [], [])
    for start, end in pairwise([*np.flatnonzero(sentences).tolist(), len(tokens)]):
        words = list(map(names.__getitem__, tokens[start:end].tolist()))
        pieces = [word + " " * (not joint) for word, joint in zip(words, glued[start:end].tolist(), strict=True)]
        gold.texts.append("".join(pieces))
        gold.starts.append(np.cumsum([0, *map(len, pieces[:-1])]).tolist())
        gold.words.append(words)
        gold.tags.append(list(map(tag_names.__getitem__, tags[start:end].tolist())))
    return from_segmented(
        gold, _listed_counts(lists), base, unspaced, joins=not unspaced or (joined > 0.002 if joins is None else joins)
    )


def listed_splitter(
    entries: Entries, raw: str, weights: Mapping[str, float], joins: bool | None
) -> "WordSplitter | None":
    """Fit a word splitter to a list, if the raw text has no spaces or much of it is entries of several words."""
    from hmmtag.formats.prose.chunks import ChunkSplitter
    from hmmtag.formats.prose.spaced import SpacedFinder
    from hmmtag.segmentation.atoms import atoms_of
    from hmmtag.segmentation.word_fitting import from_list

    raw = raw[:_LATTICE_CHARACTERS]
    if entries and unspaced_share(raw[: 5 * _SAMPLE]) >= UNSPACED_SHARE:
        return from_list(entries, atoms_of(raw), True, bool(joins), joins_unknown=True)
    phrases = {lower_case(word) for word in entries if " " in word} if joins is not False else set()
    words = lower_case(raw[: 5 * _SAMPLE]).split()
    common = sum(f"{one} {other}" in phrases for one, other in pairwise(words)) >= 2 * JOINED_SHARE * len(words)
    if not phrases or not (joins or (common and len(phrases) >= 0.2 * len(entries))):
        return None
    opens = np.ones(raw.count("\n") + 1, bool)
    tokens = SpacedFinder(ChunkSplitter(weights)).tokens(raw + "\n", opens)
    return from_list(entries, tokens.as_atoms(raw + "\n", opens), False, True, joins_unknown=common)


def fit_segmentation(
    text: WrittenText | None, lists: Sequence[Entries], base: Segmentation, settings: Settings
) -> Segmentation:
    """Learn from tagged text and word lists.

    `base` is that of the model that training began with, or what raw text has taught.
    """
    has_sentences = text is not None and text.has_sentences
    if text and has_sentences:
        words = tagged_splitter(text, lists, base.words, settings.join_words)
        base = replace(base, words=words or base.words, sentences=sentence_ends(text) or base.sentences)
    if text and not base.words and (tokens := text.freely_joined_tokens()):
        from .clitics import from_tokens

        base = replace(base, clitics=from_tokens(tokens, _listed_counts(lists), base.clitics, text.has_ranges))
    spellings = [*(word for entries in lists[:1] for word in entries)] or list(
        islice(text.token_ids if text and has_sentences else (), _SAMPLE)
    )
    letters = letter_marks(spellings, settings.letters)
    return replace(base, letters=letters if any(letters) or settings.letters is not None else base.letters)


def describe_segmentation(segmentation: Segmentation) -> None:
    if words := segmentation.words:
        log.info(
            "learnt to split text that has no spaces"
            if words.unspaced
            else "learnt to join words of several parts; --no-join-words leaves them apart"
        )
    if segmentation.clitics:
        log.info("this language writes words together freely, so tokens of prose are split into their words")
    if marks := sorted(set("".join(segmentation.letters))):
        log.info(f"taking {' '.join(marks)} as part of words; --letters names others, or '' for none")
