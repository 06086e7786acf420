"""What the learnt prior sees of a word and a tag. No feature belongs to a language, a script or a tagset.

A feature is an array that broadcasts to [word, tag]. The words are those of the text, the commonest first, and a
word that owes its capital to its place counts as its usual spelling. Tags are followed by the sentence boundary
wherever they describe a neighbour.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from hmmtag.common.arrays import (
    Bools,
    Floats,
    Ints,
    appended,
    intern,
    look_up,
    normalise_rows,
    segment_ids,
    segment_sum,
)
from hmmtag.common.categories import Category
from hmmtag.common.words import all_in_lower_case
from hmmtag.engine.threads import in_background
from hmmtag.model.sparse import TagLists, Tally
from hmmtag.training.words.clusters.word_vectors import unit_rows
from hmmtag.training.words.dictionary.vocabulary import TrainingVocabulary
from hmmtag.training.words.inputs.corpus import Shard

from .contexts import fit_beside, similarity_weights, tags_of_similar_words

Features = dict[str, Floats]

# Dictionaries and treebanks part these differently, so each shares the weights of a broader category.
BROADER = {Category.NAME: Category.NOUN, Category.AUXILIARY: Category.VERB, Category.DETERMINER: Category.PRONOUN}
BROADER |= {Category.INTERJECTION: Category.PARTICLE}
BROAD_CATEGORIES = [category for category in Category if category not in BROADER]

_FLOOR = 1e-3  # under every probability whose logarithm is taken
_FREQUENT = 0.001  # of the tokens; a word with this share counts half as a function word
_RARE = 2  # tokens
_COMMONEST = (30, 150, 1000)  # words, of which the list's share shows what kind of list it is
_STRETCH = 500  # tokens, within which a word recurs if it belongs to a topic


class WordDescriber:
    guesses: TagLists  # P(tag | spelling). The caller sets it, once the guesser that was fitted meanwhile is ready.

    def __init__(
        self, vocabulary: TrainingVocabulary, text: Shard, categories: Sequence[Category | None], threads: int | None
    ) -> None:
        self._vocabulary, self.categories, self.threads = vocabulary, categories, threads
        usual = vocabulary.usual_spellings
        counts = np.bincount(usual[text.tokens], minlength=len(usual))
        self.words: Ints = np.argsort(-counts, kind="stable")[: np.count_nonzero(counts)]
        self.counts: Floats = counts[self.words].astype(float)
        self._spellings = [vocabulary.words[word] for word in self.words.tolist()]
        self._shares = self.counts / self.counts.sum()
        self._frequent = self._shares / (self._shares + _FREQUENT)
        self._entries = self.dense(vocabulary.listed.with_values(np.ones(len(vocabulary.listed.tags))))
        self.is_listed: Bools = vocabulary.is_listed[self.words]

        size = len(self.words)
        ranks = np.zeros(len(usual), np.int64)
        ranks[self.words] = np.arange(size)
        self._tokens, self._sentences = ranks[usual[text.tokens]], segment_ids(text.offsets)
        stream = np.insert(self._tokens, text.offsets, size)
        keys, self._pair_counts = Tally.of(stream[:-1] * (size + 1) + stream[1:])
        first, second = np.divmod(keys, size + 1)
        self._sides = {"left": (second, first), "right": (first, second)}  # by pair: the word, and its neighbour
        self._of_text = {name: values[:, None] for name, values in self._of_words().items()} | self._of_tags()
        self._affixes = self._affix_groups()

    def dense(self, lists: TagLists) -> Floats:
        """Return lists for the whole vocabulary as [word, tag]."""
        lists, matrix = lists.take(self.words), np.zeros((len(self.words), len(self.categories)))
        matrix[lists.words, lists.tags] = lists.values
        return matrix

    @cached_property
    def possible(self) -> Bools:
        """[word, tag]. A listed word keeps to its entry, and no word takes a tag that only marks or names have."""
        is_plain = np.array([spelling == spelling.lower() and spelling.isalpha() for spelling in self._spellings])
        takes_words = self._entries[is_plain].any(axis=0)
        free = takes_words | (self.dense(self.guesses) > 0) | self._vocabulary.is_added
        may_be_unsaid = (self._shares >= _FREQUENT) & is_plain  # the list had no way to give it an added class
        return np.where(
            self.is_listed[:, None], self.in_entry | np.outer(may_be_unsaid, self._vocabulary.is_added), free
        )

    @cached_property
    def in_entry(self) -> Bools:
        return self._entries > 0

    def features(self, beliefs: Floats) -> Features:
        """`beliefs` are the present estimate of P(tag | word), through which a word's neighbours are seen."""
        of_contexts = in_background(lambda: self._of_contexts(beliefs), self.threads)
        found = {"belief": np.sqrt(beliefs), "log belief": _log(beliefs)}
        return self._fixed | found | self._of_affixes(beliefs) | self._of_sentences(beliefs) | of_contexts()

    @cached_property
    def _fixed(self) -> Features:
        return self._of_text | self._of_entries()

    def _of_words(self) -> Features:
        spellings, counts, size = self._spellings, self.counts, len(self.words)
        features = {
            "bias": np.ones(size),
            "log count": np.log(counts) / 3,
            "frequent": self._frequent,
            "very frequent": self._shares / (self._shares + 10 * _FREQUENT),
            "seen once": (counts == 1) * 1.0,
            "length": self._lengths,
            "listed": self.is_listed * 1.0,
            "log entries": np.log(np.maximum(self._entries.sum(axis=1), 1)),
            "capital": np.array([spelling != spelling.lower() for spelling in spellings]) * 1.0,
            "mark": np.array([not spelling.isalpha() for spelling in spellings]) * 1.0,
            "linked": self._links.sum(axis=1),
            "burstiness": self._burstiness(),
        }
        # A list that has the commonest words has the forms of function words, and then an unlisted word is none.
        is_word = np.array([spelling.isalpha() for spelling in spellings[: _COMMONEST[-1]]])
        for count in _COMMONEST:
            coverage = (
                3 * (self.is_listed[: len(is_word)][is_word][:count].sum() + 1) / (min(count, is_word.sum()) + 2) - 2
            )
            features[f"coverage of {count}"] = np.full(size, coverage)
            features[f"coverage of {count} if missing"] = coverage * self._frequent**0.5 * ~self.is_listed
        frequent = appended(self._frequent, 1)
        for side, (words, neighbours) in self._sides.items():
            distinct = np.bincount(words, minlength=size + 1)[:size]
            features[f"variety {side}"] = np.log(distinct / counts)
            beside_frequent = segment_sum(words, self._pair_counts * frequent[neighbours], size + 1)[:size]
            features[f"frequent {side}"] = (
                2 * (beside_frequent - counts * (self._shares * self._frequent).sum()) / (counts + 1)
            )
        return features

    def _burstiness(self) -> Floats:
        """By word, how many fewer stretches of the text have it than chance would give (Church and Gale 1995)."""
        size, stretches = len(self.words), np.arange(len(self._tokens)) // _STRETCH
        observed = np.bincount(Tally.of(stretches * size + self._tokens).keys % size, minlength=size)
        stretch_count = stretches[-1] + 1
        expected = stretch_count * (1 - (1 - 1 / stretch_count) ** self.counts)
        return np.asarray(3 * np.log((expected + 1) / (observed + 1)))

    @cached_property
    def _lengths(self) -> Floats:
        """By word, the log of its length beside that of the usual token."""
        lengths = np.log([len(spelling) for spelling in self._spellings])
        return np.asarray(2 * (lengths - (lengths * self._shares).sum()))

    @cached_property
    def _links(self) -> Floats:
        return self.dense(self._vocabulary.linked_tags)

    def _of_tags(self) -> Features:
        """Describe each tag by its listed words. This is all that is known of one whose name says nothing."""
        members = normalise_rows(self._entries)
        types, tokens = members.sum(axis=0) + 0.5, (members * self.counts[:, None]).sum(axis=0) + 0.5
        rare = members[self.counts <= _RARE].sum(axis=0) + 0.1
        log_counts = np.log(self.counts)[:, None] / 3
        usual_count, usual_length = (
            (members * values).sum(axis=0) / types for values in (log_counts, self._lengths[:, None])
        )
        features = {
            "tag's words": np.log(types / types.sum()) / 3 + 1,
            "tag's tokens": np.log(tokens / self.counts.sum()) / 3 + 1,
            "tag's openness": np.log(rare / tokens * tokens.sum() / rare.sum()) / 3,
            "tag's exclusiveness": np.square(members).sum(axis=0) / types,
            "tag's forms": np.log((self._links.sum(axis=0) + 0.5) / types) / 3,
            "tag's length": usual_length,
            "added tag": self._vocabulary.is_added * 1.0,
            "added tags": np.full(len(types), self._vocabulary.is_added.sum() / 4),
            "added tag if listed": np.outer(self.is_listed, self._vocabulary.is_added) * 1.0,
            "tag's frequent words": np.log((members * self._frequent[:, None]).sum(axis=0) + 0.1) / 2,
            "count beside tag's": np.abs(log_counts - usual_count),
            "length beside tag's": np.abs(self._lengths[:, None] - usual_length),
        }
        for category in Category:
            has_it = [category in (own, own and BROADER.get(own)) for own in self.categories]
            features[f"is {category.value}"] = np.array(has_it, float)
        return features

    def _of_entries(self) -> Features:
        """Describe what the list itself says: by its spellings, and by its links."""
        unlisted = ~self.is_listed[:, None]
        guesses = self.dense(self.guesses)
        return {
            "log guess": _log(guesses) * unlisted,
            "log guess if listed": _log(guesses) * ~unlisted,
            "links": self._links,
            "root of links": np.sqrt(self._links),
            "entry's forms": np.log1p(self._forms_of_entries()),
        }

    def _forms_of_entries(self) -> Floats:
        """[word, tag]: how many words of the text are linked to this entry."""
        vocabulary, headwords = self._vocabulary, self._vocabulary.rules.headwords
        if not headwords:
            return np.zeros(len(self.categories))
        dictionary, links = headwords.dictionary, headwords.links
        tags = look_up(dictionary.tag_names, vocabulary.tag_ids)[dictionary.tags]
        forms = TagLists(dictionary.starts, tags, segment_sum(links.entries, links.values, len(tags)))
        return self.dense(forms.take(np.where(vocabulary.from_lexicon, headwords.spelled(vocabulary.words), -1)))

    def _of_contexts(self, beliefs: Floats) -> Features:
        """Describe the tags on each side of a word, and how well each tag of its own would fit between them."""
        size, tag_count = beliefs.shape
        with_boundary = np.zeros((size + 1, tag_count + 1))
        with_boundary[:size, :tag_count], with_boundary[size, tag_count] = beliefs, 1
        counts = self.counts[:, None]
        features, profiles = {}, []
        for side, (words, neighbours) in self._sides.items():
            by_tag = [
                segment_sum(words, self._pair_counts * column[neighbours], size + 1) for column in with_boundary.T
            ]
            beside = np.stack(by_tag, axis=1)[:size]  # [word, neighbour's tag]
            usual = normalise_rows(beside.sum(axis=0) + 1)
            profiles.append(np.sqrt(beside / counts))

            features[f"fit {side}"] = fit_beside(beside, beliefs)

            for name, has_it in self._neighbour_groups.items():
                share = usual[has_it].sum() + _FLOOR
                observed = beside[:, has_it].sum(axis=1, keepdims=True)
                features[f"{name} {side}"] = np.log((observed + 3 * share) / (counts + 3) / share) * has_it.any()
        return features | self._of_similar_words(unit_rows(np.hstack(profiles)), beliefs)

    @cached_property
    def _neighbour_groups(self) -> dict[str, Bools]:
        broad = [category and BROADER.get(category, category) for category in self.categories]
        groups = {group.value: np.array([own is group for own in [*broad, None]]) for group in BROAD_CATEGORIES}
        return groups | {"boundary": np.arange(len(broad) + 1) == len(broad)}

    def _of_sentences(self, beliefs: Floats) -> Features:
        """Describe the rest of a word's sentences, and of the text. A copula, say, stands where no other verb does."""
        tokens, sentences, counts = self._tokens, self._sentences, self.counts
        others = np.bincount(sentences)[sentences] - 1
        features: Features = {}
        for name in ("noun", "verb"):
            by_token = beliefs[:, self._neighbour_groups[name][:-1]].sum(axis=1)[tokens]
            share = by_token.mean()
            excess = np.bincount(sentences, by_token)[sentences] - by_token - share * others
            by_word = segment_sum(tokens, excess / np.sqrt(others + 1), 0) / (counts + 5)
            features[f"{name}s in the sentence"] = 5 * by_word[:, None]
            for side, shift in (("left", 2), ("right", -2)):
                within = np.roll(sentences, shift) == sentences
                by_word = segment_sum(tokens, (np.roll(by_token, shift) - share) * within, 0) / (counts + 3)
                features[f"{name} two to the {side}"] = 4 * by_word[:, None]

        masses = beliefs * (self._shares * self._frequent)[:, None]
        features["tag's other frequent words"] = np.log(masses.sum(axis=0) - masses + _FLOOR) / 2 + 2
        return features

    def _of_similar_words(self, profiles: Floats, beliefs: Floats) -> Features:
        """Describe a common word by the tags of the words that have neighbours most like its own."""
        weights = similarity_weights(profiles, self.counts)
        voters = {"peers": self._frequent**0.5, "listed peers": self.is_listed * 1.0}
        return {name: np.sqrt(tags_of_similar_words(weights, votes, beliefs)) for name, votes in voters.items()}

    def _of_affixes(self, beliefs: Floats) -> Features:
        """Describe a word by the tags of the others that begin or end as it does."""
        voters = {"words": np.ones(len(beliefs)), "unlisted": ~self.is_listed * 1.0, "frequent": 5 * self._frequent**2}
        by_voters = {among: beliefs * weights[:, None] for among, weights in voters.items()}
        by_tag = {among: np.ascontiguousarray(votes.T) for among, votes in by_voters.items()}
        features = {}
        for name, (groups, among) in self._affixes.items():
            votes = by_voters[among]
            sums = np.stack([segment_sum(groups, column, 0) for column in by_tag[among]], axis=1)
            others = sums.take(groups, axis=0) - votes
            features[name] = np.sqrt(np.maximum(others, 0) / (others.sum(axis=1, keepdims=True) + 1))
        return features

    def _affix_groups(self) -> dict[str, tuple[Ints, str]]:
        """By feature: each word's group, and which words vote."""
        spellings = all_in_lower_case(self._spellings)
        first = {size: intern((word[:size] for word in spellings), {}) for size in (1, 2, 3, 5)}
        last = {size: intern((word[-size:] for word in spellings), {}) for size in (1, 2, 3, 4)}
        return {
            **{f"first {size} letters": (first[size], "words") for size in (2, 3, 5)},
            **{f"first {size} of frequent words": (first[size], "frequent") for size in (1, 2, 3)},
            **{f"last {size} of unlisted words": (last[size], "unlisted") for size in (1, 2, 3, 4)},
            "last 2 of frequent words": (last[2], "frequent"),
        }


def _log(probabilities: Floats) -> Floats:
    return np.asarray(np.log(probabilities + _FLOOR) / 3)
