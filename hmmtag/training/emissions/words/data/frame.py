"""What stays fixed while a model is estimated."""

import logging
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from hmmtag import limits
from hmmtag.common.arrays import Bools, Floats, Ints, intern, look_up, segment_sum
from hmmtag.common.span_tags import can_open_all, marks_spans, split_tag, well_formed_steps
from hmmtag.common.text import plural, printable
from hmmtag.common.words import lower_case
from hmmtag.errors import HmmtagError
from hmmtag.model.sparse import TagLists
from hmmtag.model.words.model import WordModel
from hmmtag.model.words.rules import Rules
from hmmtag.model.words.shapes import ShapeClasses
from hmmtag.model.words.vocabulary import Vocabulary
from hmmtag.model.words.word_features import WordFeatures

from .capitals import Capitals

log = logging.getLogger("hmmtag")

_MANY_DENIED = 0.002  # of the tagged tokens
_STRAY_STEPS = 0.02  # with more ill-formed steps than this for each span, the corpus follows some other span scheme


@dataclass(frozen=True, eq=False)
class Frame:
    """A model's words and tags, and what is forbidden."""

    words: list[str]
    tags: list[str]
    listed: TagLists  # by word, the tags that a lexicon allows, with its counts; empty if the word is free
    allowed: Bools  # [from, to]
    order: int
    covers_case: bool = False
    spans: bool = False
    notes: tuple[WordFeatures, ...] = ()  # for the guesser
    learns_from_all: bool = False  # the guesser, and not only from rare words
    shapes: ShapeClasses | None = None  # if they must be those of another model
    rules: Rules = field(default_factory=Rules)
    ruled: Bools | None = None  # by word: its tags in `listed` are its class's, and not the lexicon's
    answers: TagLists | None = None  # each tag's place in a person's answer
    capitals: Capitals | None = None  # of the words of the text, which come first

    @property
    def has_end(self) -> bool:
        return bool(self.allowed[:, -1].any())

    @cached_property
    def is_listed(self) -> Bools:
        return self.listed.sizes > 0

    @cached_property
    def from_lexicon(self) -> Bools:
        return self.is_listed if self.ruled is None else self.is_listed & ~self.ruled[: len(self.words)]

    @cached_property
    def usual_spellings(self) -> Ints:
        """By word, itself or, if it owes its capital to its place, its lower-case form."""
        usual = np.arange(len(self.words))
        if self.capitals:
            moved = np.flatnonzero((self.capitals.lower >= 0) & ~self.capitals.is_inherently_capitalised)
            usual[moved] = self.capitals.lower[moved]
        return usual

    @cached_property
    def classes(self) -> ShapeClasses:
        return self.shapes or ShapeClasses.common_in(self.words)

    @cached_property
    def word_classes(self) -> Ints:
        return self.classes.of(self.words)

    @cached_property
    def folded(self) -> Ints:
        """By word, an id that its case variants share."""
        return intern(map(lower_case, self.words), {})

    def emissions_of(self, model: WordModel) -> TagLists:
        """A model's positive emissions, under this frame's word ids. Both have the same tags."""
        lists = model.vocabulary.lists(model.emissions).take(look_up(self.words, model.vocabulary.ids))
        return lists.where(lists.values > 0)

    def first_words(self, count: int) -> "Frame":
        return replace(self, words=self.words[:count], listed=self.listed.take(np.arange(count)))

    def with_spans(self, observed: Floats | None) -> "Frame":
        """Forbid ill-formed steps, if the tags mark spans in a way that the observed transitions bear out."""
        if not marks_spans(self.tags) or not can_open_all(self.tags):
            return self
        well_formed = well_formed_steps(self.tags)
        if observed is None:
            confirmed = any("-" in tag for tag in self.tags)
        else:
            opening = np.array([split_tag(tag)[0] in ("B", "S") for tag in [*self.tags, "O"]])
            confirmed = observed[~well_formed].sum() <= _STRAY_STEPS * observed[:, opening].sum()
        return replace(self, allowed=self.allowed & well_formed, spans=True) if confirmed else self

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

    def vocabulary(self, lists: TagLists, with_classes: bool) -> Vocabulary:
        check_size(len(lists.tags))
        if with_classes:
            lists = TagLists.join([lists, TagLists.full(np.zeros((self.classes.size, len(self.tags))))])
        return Vocabulary(
            self.words,
            lists.starts,
            lists.tags,
            self.from_lexicon,
            self.covers_case,
            self.classes if with_classes else None,
            self.rules,
        )

    def unknown_masses(self, shares: TagLists, frequencies: Floats) -> Floats:
        """By class entry, the expected count of unknown words: that of the words seen once, and a little more."""
        once = (frequencies > 0) & (frequencies < 1.5)
        words, tag_count = shares.words, len(self.tags)
        masses = segment_sum(
            self.word_classes[words] * tag_count + shares.tags,
            shares.values * once[words],
            self.classes.size * tag_count,
        )
        return masses + 0.2 / tag_count


def check_size(entries: int) -> None:
    if entries > limits.LATTICE_ENTRIES:
        raise HmmtagError(
            f"the model would have {entries:,} word/tag pairs, over the limit of {limits.LATTICE_ENTRIES:,}; "
            "use fewer tags or a lexicon"
        )


def all_steps(tag_count: int, has_end: bool) -> Bools:
    allowed = np.ones((tag_count + 1, tag_count + 1), bool)
    allowed[:, -1] = has_end
    allowed[-1, -1] = False  # no sentence is empty
    return allowed
