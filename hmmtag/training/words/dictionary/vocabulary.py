"""The words and tags of the model that is being trained, their capitals, and the tags that each word is held to."""

import logging
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hmmtag import limits
from hmmtag.common.arrays import Bools, Floats, Ints, appended, intern, look_up, segment_ids, segment_sum
from hmmtag.common.categories import Category
from hmmtag.common.text import plural, printable
from hmmtag.common.words import all_in_lower_case, lower_case, same_in_lower_case
from hmmtag.errors import HmmtagError
from hmmtag.model.sparse import TagLists
from hmmtag.model.words.candidates.rules import Rules, opening_tokens
from hmmtag.model.words.guesser.shapes import Case, ShapeClasses, cases_of
from hmmtag.model.words.model import WordModel
from hmmtag.model.words.vocabulary import Vocabulary
from hmmtag.training.words.inputs.corpus import Shard

log = logging.getLogger("hmmtag")


_HEADING_SHARE = 0.7  # of a sentence's words, capitalised
_HEADING_WORDS = 4
NAME_ODDS = 0.1  # a capitalised form is a word of its own if it stands inside sentences this often beside the plain one


_MANY_DENIED = 0.002  # of the tagged tokens


class Capitals(NamedTuple):
    """By word."""

    cased: Bools  # it has a capital in it
    capitalised: Bools  # it starts with one
    lower: Ints  # the id of its lower-case form, or -1
    inside: Floats  # its tokens in places where a capital is a choice

    @property
    def is_inherently_capitalised(self) -> Bools:
        """Whether the capital belongs to the word, as in `Bush`, and not to its place, as in `The`."""
        return self.outnumbers(NAME_ODDS)

    def outnumbers(self, odds: float) -> Bools:
        """Whether the word is capitalised, and stands inside sentences this often beside its lower-case form."""
        plain = appended(self.inside, 0)[self.lower]
        return np.asarray(self.capitalised & (self.inside > 0) & (self.inside >= odds * plain))


def find_capitals(words: list[str], ids: dict[str, int], text: Shard) -> Capitals:
    cases = cases_of(words)
    cased = np.fromiter((word != lower_case(word) for word in words), bool, len(words))
    capitalised = np.isin(cases, (Case.CAPITAL, Case.UPPER))
    lower = np.full(len(words), -1)
    lower[cased] = look_up([same_in_lower_case(words[word], ids) or "" for word in np.flatnonzero(cased).tolist()], ids)
    sentences = segment_ids(text.offsets)
    capitals, lettered = (segment_sum(sentences, flags[text.tokens], 0) for flags in (capitalised, cases <= Case.UPPER))
    heading = (lettered >= _HEADING_WORDS) & (capitals >= _HEADING_SHARE * lettered)
    telling = ~opening_tokens(words, cases, text.tokens, text.offsets) & ~heading[sentences]
    return Capitals(cased, capitalised, lower, segment_sum(text.tokens, telling, len(words)))


@dataclass(frozen=True, eq=False, repr=False)
class TrainingVocabulary:
    words: list[str]
    tags: list[str]
    listed: TagLists  # by word, the tags that it is held to, with a lexicon's counts; empty if the word is free
    covers_case: bool = False
    rules: Rules = field(default_factory=Rules)
    by_token_class: Bools | None = None  # by word: its token class holds it, and not the lexicon
    capitals: Capitals | None = None  # of the words of the text, which come first
    fixed_shapes: ShapeClasses | None = None  # if they must be those of another model
    added_tags: Mapping[str, Category] = field(default_factory=dict)  # classes that the lexicon lacks

    @cached_property
    def tag_ids(self) -> dict[str, int]:
        return {tag: index for index, tag in enumerate(self.tags)}

    @cached_property
    def is_listed(self) -> Bools:
        return self.listed.sizes > 0

    @cached_property
    def from_lexicon(self) -> Bools:
        return (
            self.is_listed if self.by_token_class is None else self.is_listed & ~self.by_token_class[: len(self.words)]
        )

    @cached_property
    def linked_tags(self) -> TagLists:
        """By unlisted word, P(it comes from a headword, and has this tag)."""
        if not self.rules.headwords:
            return TagLists.empty(len(self.words))
        words = ["" if listed else word for word, listed in zip(self.words, self.is_listed.tolist(), strict=True)]
        return self.rules.headwords.shares_under(self.tag_ids, words)

    @cached_property
    def categories(self) -> list[Category | None]:
        by_name = self.rules.categories_of(self.tags)
        return [self.added_tags.get(tag, category) for tag, category in zip(self.tags, by_name, strict=True)]

    @cached_property
    def is_added(self) -> Bools:
        """By tag."""
        return np.array([tag in self.added_tags for tag in self.tags])

    def allowing_added(self, prior: TagLists) -> "TrainingVocabulary":
        """Let a listed word take an added class that the prior gives it. Its entry could not have named that."""
        if not self.added_tags:
            return self
        more = prior.where(self.is_added[prior.tags] & self.is_listed[prior.words])
        return replace(self, listed=self.listed.plus(more.with_values(np.zeros(len(more.tags)))))

    @cached_property
    def usual_spellings(self) -> Ints:
        """By word, itself or, if it owes its capital to its place, its lower-case form."""
        usual = np.arange(len(self.words))
        if self.capitals:
            moved = np.flatnonzero((self.capitals.lower >= 0) & ~self.capitals.is_inherently_capitalised)
            usual[moved] = self.capitals.lower[moved]
        return usual

    @cached_property
    def shapes(self) -> ShapeClasses:
        return self.fixed_shapes or ShapeClasses.common_in(self.words)

    @cached_property
    def word_shapes(self) -> Ints:
        return self.shapes.of(self.words)

    @cached_property
    def folded(self) -> Ints:
        """By word, an id that its case variants share."""
        return intern(all_in_lower_case(self.words), {})

    def emissions_of(self, model: WordModel) -> TagLists:
        """A model's positive emissions, under these word ids. Both have the same tags."""
        lists = model.vocabulary.lists(model.emissions).take(look_up(self.words, model.vocabulary.ids))
        return lists.where(lists.values > 0)

    def first_words(self, count: int) -> "TrainingVocabulary":
        return replace(self, words=self.words[:count], listed=self.listed.take(np.arange(count)))

    def denies(self, lists: TagLists) -> Bools:
        """By value, whether a lexicon lists the word without that tag."""
        words = lists.words
        return self.is_listed[words] & (self.listed.positions(words, lists.tags) < 0)

    def warn_of_denied(self, tagged: TagLists) -> None:
        denied = self.denies(tagged)
        if denied.any():
            first, tokens = int(denied.argmax()), tagged.values[denied].sum()
            advice = "; to use the list as evidence that does not bind, give it as --dictionary instead"
            log.warning(
                f"the lexicon overrules the tags of {plural(round(tokens), 'token')}, "
                f"such as {printable(self.words[tagged.words[first]] + '/' + self.tags[tagged.tags[first]])}"
                + advice
                * bool(tokens >= _MANY_DENIED * tagged.values.sum())
            )

    def obeying_lexicon(self, lists: TagLists) -> TagLists:
        """The lists without the tags that a lexicon denies, and with all that it gives."""
        if not self.is_listed.any():
            return lists
        return lists.where(~self.denies(lists)).plus(self.listed)

    def for_model(self, lists: TagLists, with_shapes: bool) -> Vocabulary:
        check_size(len(lists.tags))
        if with_shapes:
            lists = TagLists.join([lists, TagLists.full(np.zeros((self.shapes.size, len(self.tags))))])
        return Vocabulary(
            self.words,
            lists.starts,
            lists.tags,
            self.from_lexicon,
            self.covers_case,
            self.shapes if with_shapes else None,
            self.rules,
        )

    def unknown_masses(self, shares: TagLists, frequencies: Floats) -> Floats:
        """By shape class and tag, the expected count of unknown words: that of the words seen once, smoothed."""
        once = (frequencies > 0) & (frequencies < 1.5)
        words, tag_count = shares.words, len(self.tags)
        masses = segment_sum(
            self.word_shapes[words] * tag_count + shares.tags,
            shares.values * once[words],
            self.shapes.size * tag_count,
        )
        return masses + 0.2 / tag_count


def check_size(entries: int) -> None:
    if entries > limits.LATTICE_ENTRIES:
        raise HmmtagError(
            f"the model would have {entries:,} word/tag pairs, over the limit of {limits.LATTICE_ENTRIES:,}; "
            "use fewer tags or a lexicon"
        )
