"""The chance that a tag is right.

The posterior is too sure, most of all after EM. So a network looks at the word, its tag and the kind of model, and
gives the intercept and the slope of a logistic regression on the posterior:

    logit P(right) = intercept + slope * logit P(tag | sentence)

Its third output is the log odds that an answer about the word would correct the tag, by which `review` ranks words.
tools/weights/fit_confidence.py fits it.
"""

import json
import math
from functools import cache, cached_property
from itertools import repeat
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hmmtag.common.arrays import (
    Floats,
    Ints,
    appended,
    normalise_rows,
    segment_sum,
)
from hmmtag.common.categories import Category
from hmmtag.common.compound_tags import are_compound
from hmmtag.errors import HmmtagError
from hmmtag.model.hmm import Kind, Model
from hmmtag.model.inference import Inference
from hmmtag.model.network import Network
from hmmtag.model.sparse import TagLists
from hmmtag.model.words.candidates.binding import Origin
from hmmtag.model.words.candidates.lookup import Candidates

from . import _confidence
from .model import WordModel
from .support import STEPS, Support

WEIGHTS_FILE = Path(__file__).with_name("confidence_weights.json")
OUTPUTS = INTERCEPT, SLOPE, ANSWER = range(3)
_COMMONEST = 100  # words
_OPEN_TAGS, _OPEN_WEIGHT = 3, 0.05
_REMEMBERED_WORDS = 1 << 17
_GUESSED = int(Origin.GUESS)

Features = dict[str, Floats]


def why_no_confidence(model: Model) -> str | None:
    """Return why the model cannot say how likely its tags are to be right, or None if it can."""
    if not isinstance(model, WordModel):
        return "it models measurements, for which none was fitted; --probabilities gives its posteriors"
    if model.induced:
        return "its tags were induced, so none of them is right or wrong"
    if model.kind is not Kind.SMOOTHED:
        return "it is a plain HMM, for which none was fitted; --probabilities gives its posteriors"
    if model.support is None and model.training.get("method") == "em":
        return "it does not record what its tags rest on, as a checkpoint or an older model does not; train it again"
    return None


@cache
def shipped_network() -> Network:
    return Network.from_record(json.loads(WEIGHTS_FILE.read_bytes()), len(OUTPUTS))


class Described(NamedTuple):
    """A tagged batch, as the network sees it."""

    features: Floats  # [distinct pair of a word and its tag, feature]
    pairs: Ints  # by token
    logits: Floats  # by token, of its tag's posterior


class Confidence:
    """For one model. Threads may share it."""

    def __init__(self, model: WordModel, support: Support | None, network: Network | None = None) -> None:
        """Without `support`, all that the model counted was tagged text."""
        assert model.entry_counts is not None
        self._model, self._network, self._is_supervised = model, network, support is None
        self._counts = model.entry_counts[: model.vocabulary.word_entry_count]
        self._suggestions: dict[str, bytes] = {}  # by word
        none = np.zeros(len(self._counts), int)
        self._support = support or Support(none, none, none, self._counts, np.zeros(len(model.vocabulary.words), bool))

    @staticmethod
    def of(model: Model) -> "Confidence":
        if reason := why_no_confidence(model):
            raise HmmtagError(f"this model can give no confidence: {reason}")
        assert isinstance(model, WordModel)
        return Confidence(model, model.support)

    def of_tags(self, inference: Inference, tags: Ints) -> Floats:
        """Return, by token, the chance that its tag is right."""
        features, pairs, logits = self.describe(inference, tags)
        return _confidence.chances(self._own_network.apply(features), pairs, logits)

    def distributions(self, inference: Inference, tags: Ints, chances: Floats) -> TagLists:
        """Return, by token, a distribution in which its tag has its chance of being right. Its tags are in no order.

        The rest goes to the other tags in proportion to their posteriors. Where those are next to nothing, as for a
        word that is listed with one tag, it goes to the tags that the word's spelling suggests.
        """
        candidates, sentences = inference.emissions, inference.sentences
        assert isinstance(candidates, Candidates)
        # A choice among an analyser's readings stays among them.
        suggestions = None if sentences.cohorts else self._suggested(candidates)
        tokens = sentences.tokens.astype(np.int32, copy=False)
        return TagLists(
            *_confidence.calibrated(inference.marginals(), tokens, suggestions, self._open_tags, tags, chances)
        )

    def _suggested(self, candidates: Candidates) -> list[bytes]:
        """A guessed word's candidates are what its spelling suggests already."""
        known, guesser = self._suggestions, self._model.guesser
        assert guesser
        if len(known) > _REMEMBERED_WORDS:
            known = self._suggestions = {}
        origins = zip(candidates.words, candidates.origins.tolist(), strict=True)
        if new := [word for word, origin in origins if word not in known and origin != _GUESSED]:
            guesses = guesser.chooser.guess(new, guesser.known_words.noted(new), None, None)
            known.update(zip(new, _confidence.packed(*guesses), strict=True))
        return list(map(known.get, candidates.words, repeat(b"")))

    @cached_property
    def _open_tags(self) -> bytes:
        """The few tags that most words have, with a small weight beside a guess."""
        sizes = np.bincount(self._model.vocabulary.tags[: len(self._counts)], self._counts > 0, len(self._model.tags))
        tags = np.argsort(-sizes, kind="stable")[:_OPEN_TAGS].astype(np.int32)
        return _confidence.packed(np.array([0, len(tags)]), tags, _OPEN_WEIGHT * normalise_rows(sizes[tags] + 1.0))[0]

    def of_correction(self, inference: Inference, tags: Ints) -> Floats:
        """Return, by token, the chance that an answer about its word would correct its tag."""
        features, pairs, _ = self.describe(inference, tags)
        return np.asarray(1 / (1 + np.exp(-self._own_network.apply(features)[:, ANSWER])))[pairs]

    def describe(self, inference: Inference, tags: Ints) -> Described:
        candidates, sentences = inference.emissions, inference.sentences
        assert isinstance(candidates, Candidates)
        starts, candidate_tags, weights = candidates.lists
        found = self._describer.describe(
            TagLists(starts, candidate_tags.astype(np.int32, copy=False), weights),
            candidates.entries.astype(np.int32, copy=False),
            candidates.words,
            self._model.vocabulary.ids,
            candidates.origins,
            Origin.LEXICON,
            bool(sentences.cohorts),
            sentences.tokens.astype(np.int32, copy=False),
            tags,
            inference.marginals().values,
        )
        return Described(*found)

    @cached_property
    def features(self) -> list[str]:
        """The names of the columns that `describe` gives."""
        return [*_confidence.OWN_FEATURES, *(name for table in self._tables for name in table)]

    @cached_property
    def _own_network(self) -> Network:
        return (self._network or shipped_network()).for_features(self.features)

    @cached_property
    def _tables(self) -> tuple[Features, Features, Features]:
        """By word, by entry and by tag."""
        of_model = {name: np.full(len(self._model.tags), value) for name, value in self._of_model.items()}
        return self._of_words, self._of_entries, self._of_tags | of_model

    @cached_property
    def _describer(self) -> _confidence.Describer:
        assert self._model.tag_counts is not None
        by_word, by_entry, by_tag = (np.stack(list(table.values()), axis=1, dtype=float) for table in self._tables)
        priors = np.where(self._has_prior, self._prior, np.nan)
        return _confidence.Describer(by_word, by_entry, by_tag, priors, self._model.tag_counts, 1 / STEPS)

    @property
    def _of_words(self) -> Features:
        counts = self._word_counts
        tagged = segment_sum(self._entry_words, self._support.tagged, len(counts))
        return {
            "log count": np.log1p(counts) / 3,
            "log share": np.log1p(1000 * counts / self._token_count) / 2,
            "unseen": (counts == 0) * 1.0,
            "log tagged": np.log1p(tagged) / 3,
            "tagged": (tagged > 0) * 1.0,
            "answered": appended(self._support.answered, False) * 1.0,
        }

    @property
    def _of_entries(self) -> Features:
        return {
            "log tagged so": np.log1p(appended(self._support.tagged, 0)) / 3,
            "unlike peers": self._knn_disagreement,
            "misfit": self._context_loss,
        }

    @cached_property
    def _of_tags(self) -> Features:
        categories = self._model.vocabulary.rules.categories_of(self._model.tags)
        features = {f"is {one.value}": np.array([one is own for own in categories], float) for one in Category}
        return features | {"tag's listed share": self._listed_share_of_tags * (not self._is_supervised)}

    @cached_property
    def _listed_share_of_tags(self) -> Floats:
        """By tag, the share of its tokens whose words a list has. A class that the list lacked has hardly any."""
        vocabulary = self._model.vocabulary
        tags, is_listed = vocabulary.tags[: len(self._counts)], vocabulary.listed[self._entry_words]
        listed, total = (
            segment_sum(tags, counts, len(self._model.tags)) for counts in (self._counts * is_listed, self._counts)
        )
        return listed / (total + 1)

    def _of_list(self) -> dict[str, float]:
        """Describe how well the list fits the text. A poor or misread one shows here, and not in any one word."""
        model, vocabulary = self._model, self._model.vocabulary
        commonest = np.argsort(-self._word_counts[:-1], kind="stable")[:_COMMONEST]
        commonest = commonest[[vocabulary.words[word].isalpha() for word in commonest.tolist()]]
        links = model.own_headwords.links.sums() if model.own_headwords else np.zeros(1)
        categories = vocabulary.rules.categories_of(model.tags)
        is_unnamed = np.array([category is None for category in categories])[vocabulary.tags[: len(self._counts)]]
        is_listed = vocabulary.listed[self._entry_words]

        def mean(by_entry: Floats) -> float:
            return float((by_entry[: len(self._counts)] * self._counts).sum() / self._token_count)

        return {
            "listed of the commonest": 2 * vocabulary.listed[commonest].sum() / max(len(commonest), 1),
            "listed words": 2 * float(vocabulary.listed[self._word_counts[:-1] > 0].sum() / len(vocabulary.words)),
            "linked words": 2 * float(links.sum() / max(len(links), 1)),
            "unnamed tags": mean(is_unnamed),
            "mean prior": 5 * (mean(self._prior) - 0.8),
            "mean disagreement": 2 * mean(self._knn_disagreement),
            "mean disagreement if listed": 4 * mean(self._knn_disagreement[:-1] * is_listed),
            "mean context loss": 4 * mean(self._context_loss),
        }

    @cached_property
    def _of_model(self) -> dict[str, float]:
        model, rules, tagged = self._model, self._model.vocabulary.rules, self._support.tagged.sum()
        listed = self._word_counts[:-1][model.vocabulary.listed].sum()
        # The network would take the size of a compound tagset from EM for a sign of many errors.
        is_unfamiliar = not self._is_supervised and are_compound(model.tags)
        of_list = {name: 0.0 if self._is_supervised else value for name, value in self._of_list().items()}
        return of_list | {
            "bias": 1.0,
            "log tagged tokens": math.log1p(tagged / 30) / 4,
            "supervised": float(self._is_supervised),
            "log tags": 0.0 if is_unfamiliar else math.log(len(model.tags) / 15),
            "listed share": listed / self._token_count,
            "headwords": float(bool(model.all_headwords)),
            "attested list": float(rules.attested and listed > 0),
        }

    @cached_property
    def _token_count(self) -> float:
        return max(float(self._counts.sum()), 1)

    @cached_property
    def _entry_words(self) -> Ints:
        return self._model.vocabulary.entry_words[: len(self._counts)]

    # Each of these has one more item, for an unknown word.
    @cached_property
    def _word_counts(self) -> Floats:
        return segment_sum(self._entry_words, self._counts, len(self._model.vocabulary.words) + 1)

    @cached_property
    def _prior(self) -> Floats:
        return appended(self._support.prior / STEPS, 0)

    @cached_property
    def _knn_disagreement(self) -> Floats:
        return appended(2 * self._support.knn_disagreement / STEPS, 0)

    @cached_property
    def _context_loss(self) -> Floats:
        return appended(2 * self._support.context_loss / STEPS, 0)

    @cached_property
    def _has_prior(self) -> Floats:
        return appended(segment_sum(self._entry_words, self._prior[:-1], 0)[self._entry_words] > 0, False)
