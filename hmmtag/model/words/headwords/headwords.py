"""A dictionary's headwords, and the links by which a text's words are forms of them. links.pxi has the model."""

import zlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from operator import eq
from typing import NamedTuple

import numpy as np

from hmmtag import limits
from hmmtag.common.arrays import (
    Bools,
    Floats,
    Ints,
    appended,
    intern,
    look_up,
    ragged_take,
    segment_ids,
    segment_sum,
    starts_of,
)
from hmmtag.common.entries import Entries
from hmmtag.common.words import lower_case, plain_form
from hmmtag.errors import HmmtagError
from hmmtag.model.hmm import as_bytes
from hmmtag.model.sparse import TagLists, Tally

from ._links import LONGEST_REMOVED_ENDING, ODDS_OF_REMOVED_LETTER, LinkedWords, Linker, Text

LINKED = 0.5  # a word whose links have this probability counts as linked
_LEAST_REMOVAL = 1.5  # links; a removal with fewer is not tried on new words
_LEAST_POSTERIOR = 1e-3  # of a new word's link
_LEAST_SHARE = 0.02  # of a tag
_FIRST_BAND = 100  # forms; each band of frequency has twice as many as the one before
_CELLS_AT_ONCE = 1 << 20  # of words by tags
_ENDING_PSEUDO_COUNT = 20  # entries of a tag, so that a small tag has no citation ending
_COMPRESSION_LEVEL = 1
_DAMAGED = "the model is damaged: its headwords cannot be read; copy or train it again"

Change = tuple[str, str]  # what a rule removes from one end of a headword, and what it adds there


def link_form(word: str) -> str:
    """Return the spelling under which a word is linked: in lower case, with plain apostrophes and hyphens."""
    return plain_form(lower_case(word))


def in_lower_case(words: Sequence[str]) -> Bools:
    """Return, by word, whether it has no capital."""
    return np.fromiter(map(eq, words, map(str.lower, words)), bool, len(words))


@dataclass(frozen=True, eq=False, repr=False)
class PackedWords:
    """A list of words that stays compressed until it is needed."""

    data: bytes
    size: int

    @staticmethod
    def of(words: list[str]) -> "PackedWords":
        text = "\n".join(words).encode("utf-8", "surrogatepass")
        packed = PackedWords(zlib.compress(text, _COMPRESSION_LEVEL), len(words))
        vars(packed)["words"] = words  # fills the cached property
        return packed

    @cached_property
    def words(self) -> list[str]:
        try:
            text = zlib.decompressobj().decompress(self.data, limits.MODEL_BYTES).decode("utf-8", "surrogatepass")
        except (zlib.error, UnicodeError):
            raise HmmtagError(_DAMAGED) from None
        words = text.split("\n") if text else []
        if len(words) != self.size:
            raise HmmtagError(_DAMAGED)
        return words


class Links(NamedTuple):
    """The links of some words. Those of word w are numbered from starts[w] up to starts[w + 1]."""

    starts: Ints
    entries: Ints  # by link, an entry of the dictionary
    alignments: Ints  # [link, 3]: where the stem starts in the word and in the headword, and its length
    values: Floats  # by link, its probability

    def take(self, words: Ints) -> "Links":
        starts, cells = ragged_take(self.starts, words)
        return Links(starts, self.entries[cells], self.alignments[cells], self.values[cells])

    def where(self, keep: Bools) -> "Links":
        return Links(starts_of(keep)[self.starts], self.entries[keep], self.alignments[keep], self.values[keep])

    def followed_by(self, other: "Links") -> "Links":
        return Links(
            starts_of(appended(np.diff(self.starts), np.diff(other.starts))),
            np.concatenate([self.entries, other.entries]),
            np.concatenate([self.alignments, other.alignments]),
            np.concatenate([self.values, other.values]),
        )

    def sums(self) -> Floats:
        """Return, by word, the probability that it has a headword."""
        return segment_sum(segment_ids(self.starts), self.values, len(self.starts) - 1)


class HeadwordLink(NamedTuple):
    """One link of a word, spelled out."""

    headword: str
    tag: str
    probability: float
    front: Change
    back: Change
    front_inflected: float  # the probability that the front's rule makes a form, and not a new word
    back_inflected: float
    back_inflected_under_tag: float  # the same, given that the word has the headword's tag

    @property
    def as_form(self) -> float:
        """The probability that the word is an inflected form of this headword."""
        return self.probability * self.front_inflected * self.back_inflected


class LinkPrior(NamedTuple):
    """Which entries are likely to have forms, before any text is seen."""

    citation_weight: float  # removing an ending has the odds of this times its share of the tag's entries, up to 1
    tag_odds: Floats  # by tag; low for those that seldom inflect


@dataclass(frozen=True, eq=False, repr=False)
class Dictionary:
    """Headwords and their tags. Each pair is an entry; headword h has those from starts[h] up to starts[h + 1]."""

    headwords: PackedWords
    starts: Ints
    tags: Ints  # by entry
    tag_names: list[str]
    affixes: list[str]  # as `-ka` and `ni-`
    prior: LinkPrior

    @cached_property
    def headword_of(self) -> Ints:
        return segment_ids(self.starts)

    @cached_property
    def _spellings(self) -> Text:
        return Text([word if word.isascii() else plain_form(word) for word in self.headwords.words])

    @cached_property
    def is_name(self) -> Bools:
        """By headword, whether it has a capital, so that no word in lower case is a form of it."""
        return ~in_lower_case(self.headwords.words)

    def without_names(self, links: Links, is_lower_case: Bools) -> Links:
        """Return the links without those from a word in lower case to a name."""
        to_name = self.is_name[self.headword_of[links.entries]]
        return links.where(~(to_name & is_lower_case[segment_ids(links.starts)])) if to_name.any() else links

    @cached_property
    def entry_odds(self) -> Floats:
        """[entry, letters removed from its back]: the prior's weight on a link, beside the usual cost of each letter.

        A citation ending, such as an infinitive's, shows in the list itself: many entries of one tag share it.
        """
        tag_sizes = np.bincount(self.tags)[self.tags] + _ENDING_PSEUDO_COUNT
        odds = np.ones((len(self.tags), LONGEST_REMOVED_ENDING + 1))
        for size in range(1, LONGEST_REMOVED_ENDING + 1):
            endings = intern((word[-size:] for word in self.headwords.words), {})[self.headword_of]
            keys = endings.astype(np.int64) * len(self.tag_names) + self.tags
            shares = Tally.of(keys).at(keys) / tag_sizes
            as_citation = np.minimum(self.prior.citation_weight * shares, 1) / ODDS_OF_REMOVED_LETTER**size
            odds[:, size] = np.maximum(odds[:, size - 1], as_citation)
        return odds * self.prior.tag_odds[self.tags, None]

    def new_linker(self) -> Linker:
        prefixes = Text(affix[:-1] for affix in self.affixes if affix.endswith("-"))
        suffixes = Text(affix[1:] for affix in self.affixes if affix.startswith("-"))
        return Linker(self._spellings, self.starts, self.tags, len(self.tag_names), prefixes, suffixes, self.entry_odds)

    def entries(self) -> Entries:
        names = [self.tag_names[tag] for tag in self.tags.tolist()]
        bounds = pairwise(self.starts.tolist())
        return {
            word: dict.fromkeys(names[first:after], 0.0)
            for word, (first, after) in zip(self.headwords.words, bounds, strict=True)
        }


@dataclass(frozen=True, eq=False, repr=False)
class Headwords:
    """A dictionary, with the links that EM found for the words of a text. Other words are linked by the same rules."""

    dictionary: Dictionary
    forms: PackedWords  # the words that the rules were learnt from, the commonest first
    links: Links  # theirs, with expected counts
    left_out: Floats  # by link, its posterior if the word itself had not been seen

    @cached_property
    def linker(self) -> Linker:
        """The model of links, counted again from the stored ones."""
        linker = self.dictionary.new_linker()
        text = Text(self.forms.words)
        try:
            links = LinkedWords(text, *self.links)
            linker.count(links)
        except ValueError:
            raise HmmtagError(_DAMAGED) from None
        linker.index_stems(_LEAST_REMOVAL)
        linker.count_headwords(text)
        linker.count_listed(links, self._coverage(linker.spelled(text) >= 0))
        return linker

    def _coverage(self, is_listed: Bools) -> Floats:
        """Return, by form, the share that the dictionary lists of the unlinked forms that are about as frequent."""
        unlinked = np.maximum(1 - self.links.sums(), 0)
        bands = np.log2(1 + np.arange(self.forms.size) / _FIRST_BAND).astype(int)
        listed = segment_sum(bands, unlinked * is_listed, 0)
        totals = segment_sum(bands, unlinked, 0)
        shares = (listed + 0.5) / (totals + 1)  # half a count for each outcome
        coverage: Floats = shares[bands]
        return coverage

    @cached_property
    def form_ids(self) -> dict[str, int]:
        return dict(zip(self.forms.words, range(self.forms.size), strict=True))

    def _links_of(self, forms: list[str], is_lower_case: Bools, left_out: bool = False) -> Links:
        """Return the stored links of the forms that training saw, and find those of the others."""
        ids = look_up(forms, self.form_ids)
        is_new = ids < 0
        stored = self.links._replace(values=self.left_out) if left_out else self.links
        known = self.dictionary.without_names(stored.take(ids[~is_new]), is_lower_case[~is_new])
        if not is_new.any():
            return known
        new = self._new_links([forms[at] for at in np.flatnonzero(is_new).tolist()], is_lower_case[is_new])
        if is_new.all():
            return new
        known_first = np.argsort(is_new, kind="stable")
        return known.followed_by(new).take(np.argsort(known_first))

    def _new_links(self, forms: list[str], is_lower_case: Bools) -> Links:
        text = Text(forms)
        starts, entries, alignments = self.linker.candidates(text)
        links = self.dictionary.without_names(Links(starts, entries, alignments, np.ones(len(entries))), is_lower_case)
        self.linker.score(LinkedWords(text, *links))
        return links.where(links.values > _LEAST_POSTERIOR)

    def tag_shares(self, words: Sequence[str], left_out: bool = False) -> TagLists:
        """Return, by word and tag of the dictionary, P(the word comes from another headword, and has this tag)."""
        step = _CELLS_AT_ONCE // len(self.dictionary.tag_names) + 1
        parts = []
        for start in range(0, len(words), step):
            some = words[start : start + step]
            forms = list(map(link_form, some))
            links = self._links_of(forms, in_lower_case(some), left_out)
            shares, _ = self.linker.tags_of(LinkedWords(Text(forms), *links))
            kept = shares > _LEAST_SHARE
            _, tags = np.nonzero(kept)
            parts.append(TagLists(starts_of(kept.sum(axis=1)), tags.astype(np.int32), shares[kept]))
        if len(parts) == 1:
            return parts[0]
        return TagLists.join([TagLists.empty(0), *parts])

    def shares_under(self, tag_ids: Mapping[str, int], words: Sequence[str]) -> TagLists:
        """Return the `tag_shares` of words that the lexicon lacks, with the tags numbered as a model has them.

        Such a word may still be a headword, as a lemma of the tagged text or of an answer. It then has its own tags.
        """
        dictionary = self.dictionary
        shares = self.tag_shares(words)
        spelled = self.spelled(words)
        if (spelled >= 0).any():
            entries = TagLists(dictionary.starts, dictionary.tags, np.broadcast_to(1.0, len(dictionary.tags)))
            shares = entries.take(spelled).normalised().or_else(shares)
        model_tags = look_up(dictionary.tag_names, tag_ids)
        return shares._replace(tags=model_tags[shares.tags])

    def spelled(self, words: Sequence[str]) -> Ints:
        """Return, by word, a headword that is that word apart from case, or -1. A word in lower case is no name."""
        return self.linker.spelled(Text(map(link_form, words)), in_lower_case(words), self.dictionary.is_name)

    def describe(self, words: Sequence[str]) -> Iterator[list[HeadwordLink]]:
        """Yield each word's links, the likeliest first."""
        dictionary = self.dictionary
        forms = list(map(link_form, words))
        links = self._links_of(forms, in_lower_case(words))
        _, inflected = self.linker.tags_of(LinkedWords(Text(forms), *links))
        # By link, as lists, which are faster than arrays to read one item at a time.
        headwords = dictionary.headword_of[links.entries].tolist()
        tags = dictionary.tags[links.entries].tolist()
        alignments = links.alignments.tolist()
        probabilities = links.values.tolist()
        inflections = inflected.tolist()
        for form, (first, after) in zip(forms, pairwise(links.starts.tolist()), strict=True):
            found = []
            for link in range(first, after):
                if probabilities[link]:
                    headword = dictionary.headwords.words[headwords[link]]
                    tag = dictionary.tag_names[tags[link]]
                    front, back = _changes(link_form(headword), form, alignments[link])
                    found.append(HeadwordLink(headword, tag, probabilities[link], front, back, *inflections[link]))
            yield sorted(found, key=lambda link: -link.probability)

    def contents(self) -> list[bytes]:
        dictionary = self.dictionary
        names = ascii((dictionary.tag_names, dictionary.affixes))
        prior = appended(dictionary.prior.tag_odds, dictionary.prior.citation_weight)
        arrays = [dictionary.starts, dictionary.tags, *self.links, prior]
        return [dictionary.headwords.data, self.forms.data, names.encode(), *map(as_bytes, arrays)]


def _changes(headword: str, form: str, alignment: Sequence[int]) -> tuple[Change, Change]:
    """Return the changes at the front and the back that turn a headword into a form."""
    form_start, headword_start, stem_length = alignment
    front = headword[:headword_start], form[:form_start]
    back = headword[headword_start + stem_length :], form[form_start + stem_length :]
    return front, back
