"""A dictionary's headwords, and the links by which a text's words are forms of them. links.pxi has the model."""

import zlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from hmmtag import limits
from hmmtag.common.arrays import Bools, Floats, Ints, look_up, ragged_take, segment_ids, segment_sum, starts_of
from hmmtag.common.entries import Entries
from hmmtag.common.words import lower_case, plain_form
from hmmtag.errors import HmmtagError
from hmmtag.model.hmm import as_bytes
from hmmtag.model.sparse import TagLists

from ._guesser import LinkedWords, Linker, Text

LINKED = 0.5  # a word whose links have this probability counts as linked
_LEAST_REMOVAL = 1.5  # links; a removal with fewer is not tried on new words
_LEAST_SHARE = 0.02  # of a tag
_FIRST_BAND = 100  # forms; each band has twice as many as the one before
_CELLS_AT_ONCE = 1 << 20  # of words by tags
_DAMAGED = "the model is damaged: its headwords cannot be read; copy or train it again"


def link_form(word: str) -> str:
    return plain_form(lower_case(word))


@dataclass(frozen=True, eq=False, repr=False)
class PackedWords:
    """They stay compressed until they are needed."""

    data: bytes
    size: int

    @staticmethod
    def of(words: list[str]) -> "PackedWords":
        packed = PackedWords(zlib.compress("\n".join(words).encode("utf-8", "surrogatepass"), 1), len(words))
        vars(packed)["words"] = words
        return packed

    @cached_property
    def words(self) -> list[str]:
        try:
            text = zlib.decompressobj().decompress(self.data, limits.MODEL_BYTES).decode("utf-8", "surrogatepass")
        except (zlib.error, UnicodeError):
            raise HmmtagError(_DAMAGED) from None
        if len(words := text.split("\n") if text else []) != self.size:
            raise HmmtagError(_DAMAGED)
        return words


class Links(NamedTuple):
    """For each word, a list of links."""

    starts: Ints
    entries: Ints
    alignments: Ints  # [link, 3]: where the stem starts in the word and in the headword, and its length
    values: Floats

    def take(self, words: Ints) -> "Links":
        starts, cells = ragged_take(self.starts, words)
        return Links(starts, self.entries[cells], self.alignments[cells], self.values[cells])

    def where(self, keep: Bools) -> "Links":
        return Links(starts_of(keep)[self.starts], self.entries[keep], self.alignments[keep], self.values[keep])

    def sums(self) -> Floats:
        return segment_sum(segment_ids(self.starts), self.values, len(self.starts) - 1)


class Link(NamedTuple):
    headword: str
    tag: str
    probability: float
    front: tuple[str, str]  # what the rule removes there, and what it adds
    back: tuple[str, str]
    inflected: tuple[float, float]  # by end, the probability that the rule makes a form and not a new word
    inflected_under_tag: float  # that for the back, if the word has the headword's tag

    @property
    def as_form(self) -> float:
        return self.probability * self.inflected[0] * self.inflected[1]


@dataclass(frozen=True, eq=False, repr=False)
class Dictionary:
    """Each (headword, tag) pair is an entry."""

    headwords: PackedWords
    starts: Ints
    tags: Ints
    tag_names: list[str]
    affixes: list[str]  # as `-ka` and `ni-`

    @cached_property
    def headword_of(self) -> Ints:
        return segment_ids(self.starts)

    @cached_property
    def _spellings(self) -> Text:
        return Text([word if word.isascii() else plain_form(word) for word in self.headwords.words])

    def new_linker(self) -> Linker:
        prefixes = Text(affix[:-1] for affix in self.affixes if affix.endswith("-"))
        suffixes = Text(affix[1:] for affix in self.affixes if affix.startswith("-"))
        return Linker(self._spellings, self.starts, self.tags, len(self.tag_names), prefixes, suffixes)

    def entries(self) -> Entries:
        names, bounds = [self.tag_names[tag] for tag in self.tags.tolist()], pairwise(self.starts.tolist())
        return {word: dict.fromkeys(names[a:b], 0.0) for word, (a, b) in zip(self.headwords.words, bounds, strict=True)}


@dataclass(frozen=True, eq=False, repr=False)
class Headwords:
    dictionary: Dictionary
    forms: PackedWords  # the words that the rules were learnt from
    links: Links  # theirs, with expected counts
    left_out: Floats  # by link, its posterior if the word itself had not been seen

    @cached_property
    def linker(self) -> Linker:
        linker, text = self.dictionary.new_linker(), Text(self.forms.words)
        try:
            linker.count(links := LinkedWords(text, *self.links))
        except ValueError:
            raise HmmtagError(_DAMAGED) from None
        linker.index_stems(_LEAST_REMOVAL)
        linker.count_headwords(text)
        # The forms stand in order of frequency. In each band of it, the share of the unlinked ones that are listed:
        unlinked, bands = (
            np.maximum(1 - self.links.sums(), 0),
            np.log2(1 + np.arange(self.forms.size) / _FIRST_BAND).astype(int),
        )
        listed = segment_sum(bands, unlinked * (linker.spelled(text) >= 0), 0)
        linker.count_listed(links, ((listed + 0.5) / (segment_sum(bands, unlinked, 0) + 1))[bands])
        return linker

    @cached_property
    def form_ids(self) -> dict[str, int]:
        return dict(zip(self.forms.words, range(self.forms.size), strict=True))

    def _links_of(self, forms: list[str], left_out: bool = False) -> Links:
        ids = look_up(forms, self.form_ids)
        known = self.links._replace(values=self.left_out if left_out else self.links.values).take(ids[ids >= 0])
        if len(known.starts) > len(forms):
            return known
        text = Text(forms[at] for at in np.flatnonzero(ids < 0).tolist())
        starts, entries, alignments = self.linker.candidates(text)
        new = Links(starts, entries, alignments, np.ones(len(entries)))
        self.linker.score(LinkedWords(text, *new))
        new = new.where(new.values > 1e-3)
        if len(known.starts) == 1:
            return new
        sizes = np.append(np.diff(known.starts), np.diff(new.starts))
        columns: list[Any] = [np.concatenate(pair) for pair in zip(known[1:], new[1:], strict=True)]
        joined = Links(starts_of(sizes), *columns)
        return joined.take(np.argsort(np.argsort(ids < 0, kind="stable")))

    def tag_shares(self, words: Sequence[str], left_out: bool = False) -> TagLists:
        """By word and tag of the dictionary, P(the word comes from another headword, and has this tag)."""
        parts, step = [TagLists.empty(0)], _CELLS_AT_ONCE // len(self.dictionary.tag_names) + 1
        for start in range(0, len(words), step):
            forms = list(map(link_form, words[start : start + step]))
            shares = self.linker.tags_of(LinkedWords(Text(forms), *self._links_of(forms, left_out)))[0]
            kept = shares > _LEAST_SHARE
            parts.append(TagLists(starts_of(kept.sum(axis=1)), np.nonzero(kept)[1].astype(np.int32), shares[kept]))
        return parts[1] if len(parts) == 2 else TagLists.join(parts)

    def shares_under(self, tag_ids: Mapping[str, int], words: Sequence[str]) -> TagLists:
        """The same under a model's tags, for unlisted words. One may be a lemma of the tagged text or of an answer."""
        dictionary, shares = self.dictionary, self.tag_shares(words)
        if (spelled := self.spelled(words)).max(initial=-1) >= 0:
            entries = TagLists(dictionary.starts, dictionary.tags, np.broadcast_to(1.0, len(dictionary.tags)))
            shares = entries.take(spelled).normalised().or_else(shares)
        return shares._replace(tags=look_up(dictionary.tag_names, tag_ids)[shares.tags])

    def spelled(self, words: Sequence[str]) -> Ints:
        """By word, a headword that is that word in some case, or -1."""
        return self.linker.spelled(Text(map(link_form, words)))

    def describe(self, words: Sequence[str]) -> Iterator[list[Link]]:
        """Each word's links, the likeliest first."""
        dictionary, forms = self.dictionary, list(map(link_form, words))
        links = self._links_of(forms)
        inflected = self.linker.tags_of(LinkedWords(Text(forms), *links))[1]
        columns = dictionary.headword_of[links.entries], dictionary.tags[links.entries], *links[2:], inflected
        rows = list(zip(*(column.tolist() for column in columns), strict=True))
        for form, (first, after) in zip(forms, pairwise(links.starts.tolist()), strict=True):
            found = []
            for index, tag, (start, cut, size), value, (*ends, under_tag) in rows[first:after]:
                spelling = link_form(headword := dictionary.headwords.words[index])
                front, back = (spelling[:cut], form[:start]), (spelling[cut + size :], form[start + size :])
                found.append(Link(headword, dictionary.tag_names[tag], value, front, back, tuple(ends), under_tag))
            yield sorted((link for link in found if link.probability), key=lambda link: -link.probability)

    def contents(self) -> list[bytes]:
        dictionary = self.dictionary
        names, arrays = (
            ascii((dictionary.tag_names, dictionary.affixes)),
            (dictionary.starts, dictionary.tags, *self.links),
        )
        return [dictionary.headwords.data, self.forms.data, names.encode(), *map(as_bytes, arrays)]
