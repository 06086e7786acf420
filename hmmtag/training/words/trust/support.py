"""How far a model from EM can be trusted: what stands behind each of its entries, and its likely accuracy."""

from dataclasses import replace
from typing import Any

import numpy as np

from hmmtag.common.arrays import Floats, Ints, appended, look_up, segment_sum
from hmmtag.common.words import all_in_lower_case
from hmmtag.engine.threads import in_background
from hmmtag.model.sparse import TagLists
from hmmtag.model.words.confidence import Confidence
from hmmtag.model.words.model import WordModel
from hmmtag.model.words.support import STEPS, Support
from hmmtag.training.words.clusters.word_vectors import unit_rows
from hmmtag.training.words.em.start import Start
from hmmtag.training.words.inputs.data import TrainingData
from hmmtag.training.words.prior.contexts import fit_beside, similarity_weights, tags_of_similar_words
from hmmtag.training.words.prior.learnt import MOST_TAGS

from .tagged_sample import TaggedSample, tag_sample

SAMPLED_TOKENS = 40_000
ANSWERS_AT_ONCE = 25
_MOST_JUDGED = 3000  # the commonest words
_HALF_WEIGHT_TOKENS = 3  # what similar words say of a word with so many tokens counts half
_NAMED_WORDS = 5


def with_trust(model: WordModel, start: Start, data: TrainingData, threads: int | None) -> WordModel:
    """Return a newly trained model with its support, and with an estimate of its accuracy on the raw text."""
    found = tag_sample(model, data.corpus, SAMPLED_TOKENS)
    marginals = in_background(found.inference.marginals, threads)
    support = _from_training(model, start, data.init, *_from_contexts(found))
    marginals()
    confidence = Confidence(model, support)
    gains = gains_of_answers(found, confidence)
    best = np.argsort(-gains, kind="stable")[:ANSWERS_AT_ONCE]
    estimate: dict[str, Any] = {
        "accuracy": round(float(confidence.of_tags(found.inference, found.tags).mean()), 3),
        "gain_of_answers": round(float(gains[best].sum() / found.counts.sum()), 3),
        "doubtful_words": [found.names[word] for word in best[:_NAMED_WORDS].tolist()],
    }
    return replace(model, support=support, training=model.training | {"estimate": estimate})


def gains_of_answers(found: TaggedSample, confidence: Confidence) -> Floats:
    """Return, by word of a sample, how many of the corpus's tokens an answer about it is likely to correct."""
    chances = segment_sum(found.words, confidence.of_correction(found.inference, found.tags), len(found.names))
    return np.asarray(chances * found.counts / np.maximum(np.bincount(found.words, minlength=len(found.names)), 1))


def confidence_on(found: TaggedSample) -> Confidence:
    """Return the confidence of a model, with what this text's contexts say. An older model has no other support."""
    model, (knn_disagreement, context_loss) = found.model, _from_contexts(found)
    if model.support:
        return Confidence(model, model.support._replace(knn_disagreement=knn_disagreement, context_loss=context_loss))
    if model.training.get("method") != "em":
        return Confidence(model, None)
    none = np.zeros(len(context_loss), int)
    return Confidence(
        model, Support(none, knn_disagreement, context_loss, none * 1.0, np.zeros(len(model.vocabulary.words), bool))
    )


def _entries_of(model: WordModel, values: Floats | Ints | None = None) -> TagLists:
    """Return the entries of the model's words, without those of its shape classes."""
    return model.vocabulary.word_lists(np.zeros(len(model.emissions)) if values is None else values * 1.0)


def _in_steps(shares: Floats) -> Ints:
    return np.rint(STEPS * np.clip(shares, 0, 1)).astype(int)


def _from_training(
    model: WordModel, start: Start, init: WordModel | None, knn_disagreement: Ints, context_loss: Ints
) -> Support:
    words, entries = start.spec.vocabulary.words, _entries_of(model)
    ids = look_up(model.vocabulary.words, dict(zip(words, range(len(words)), strict=True)))

    def by_entry(lists: TagLists | None, word_ids: Ints) -> Floats:
        return lists.take(word_ids).values_for(entries) if lists else entries.values

    prior = _in_steps(by_entry(start.em_init.prior if start.em_init else None, ids))
    tagged = by_entry(start.tagged.entries if start.tagged else None, ids)
    answers = start.spec.evidence.answers
    answered = answers.take(ids).sizes > 0 if answers else np.zeros(len(ids), bool)
    if init and init.support:  # training took its counts as tagged text, but most were its own guesses
        known = look_up(model.vocabulary.words, init.vocabulary.ids)
        counts, old_prior, old_tagged = (
            by_entry(_entries_of(init, values), known)
            for values in (init.entry_counts, init.support.prior, init.support.tagged)
        )
        tagged = np.maximum(tagged - counts, 0) + old_tagged
        prior = np.where(known[entries.words] >= 0, old_prior, prior).astype(int)
        answered |= appended(init.support.answered, False)[known]
    return Support(prior, knn_disagreement, context_loss, tagged.astype(np.float32).astype(float), answered)


def _from_contexts(found: TaggedSample) -> tuple[Ints, Ints]:
    """Return `knn_disagreement` and `context_loss`. A model is sure of a mistake where its list gave no choice."""
    model, entries = found.model, _entries_of(found.model)
    counts = np.bincount(found.words, minlength=len(found.names))
    words = np.argsort(-counts, kind="stable")[: min(_MOST_JUDGED, int(np.count_nonzero(counts)))]
    ranks = np.full(len(counts) + 1, len(words))  # the last is for any other word
    ranks[words] = np.arange(len(words))
    classes = _tag_classes(found)
    width, tags, rows = int(classes.max()) + 2, classes[found.tags], ranks[found.words]

    def by_word(columns: Ints) -> Floats:
        return np.bincount(rows * width + columns, minlength=(len(words) + 1) * width).reshape(-1, width)[:-1] * 1.0

    stream = np.insert(tags, found.text.offsets, width - 1)
    inner = np.flatnonzero(stream < width - 1)
    sides = by_word(stream[inner - 1]), by_word(stream[inner + 1])
    sizes = counts[words, None] * 1.0
    beliefs = by_word(tags)[:, :-1] / sizes
    weights = similarity_weights(unit_rows(np.sqrt(np.hstack(sides) / sizes)), sizes[:, 0])
    similar = tags_of_similar_words(weights, np.ones(len(words)), beliefs)
    knn_disagreement = (similar.sum(axis=1, keepdims=True) - similar) * sizes / (sizes + _HALF_WEIGHT_TOKENS)
    fits = fit_beside(sides[0], beliefs) + fit_beside(sides[1], beliefs)
    context_loss = (fits.max(axis=1, keepdims=True) - fits) * sizes / (sizes + _HALF_WEIGHT_TOKENS)

    names = dict(zip(all_in_lower_case(found.names), range(len(found.names)), strict=True))
    cells = ranks[look_up(all_in_lower_case(model.vocabulary.words), names)][entries.words], classes[entries.tags]
    none = np.zeros((1, width - 1))
    return _in_steps(np.vstack([knn_disagreement, none])[cells]), _in_steps(np.vstack([context_loss, none])[cells])


def _tag_classes(found: TaggedSample) -> Ints:
    """By tag, a number of its own. In a large tagset, the rarest tags share one."""
    order = np.argsort(-np.bincount(found.tags, minlength=len(found.model.tags)), kind="stable")
    return np.minimum(np.argsort(order), MOST_TAGS - 1)
