"""A model from tagged text alone."""

from dataclasses import replace

import numpy as np

from hmmtag.common.arrays import normalise_rows
from hmmtag.model.hmm import Kind
from hmmtag.model.words.model import WordModel
from hmmtag.training.recipe import Recipe
from hmmtag.training.transitions import all_transitions
from hmmtag.training.words.dictionary.building import default_vocabulary, textbook_vocabulary
from hmmtag.training.words.dictionary.vocabulary import TrainingVocabulary, check_size
from hmmtag.training.words.inputs.data import TrainingData
from hmmtag.training.words.spec import Evidence, ModelSpec, Topology

from .add_k import UNKNOWN_WORD, added_counts
from .counts import Counts, observed_counts, observed_entries
from .relative import NO_TRIGRAMS, reestimated
from .smoothed import estimate_smoothed, start_guesser_on


def estimate_from_tagged(data: TrainingData, recipe: Recipe, threads: int | None) -> WordModel:
    settings, tags = recipe.settings, sorted(data.corpus.tag_ids)
    if settings.textbook:
        words = textbook_vocabulary(data, tags, bool(settings.add_k))
    else:
        words = default_vocabulary(data, tags, has_supervision=np.ones(len(data.words), bool))
    entries = observed_entries(data.corpus, tags, len(words.words))
    words.warn_of_denied(entries)
    topology = Topology(all_transitions(len(tags), settings.end_state), settings.order)
    if settings.textbook:
        counts = observed_counts(data.corpus, tags, len(words.words), settings.end_state)
        model = _relative_frequencies(words, counts, topology, settings.add_k)
        return data.annotated(model, data.learn_segmentation(settings), None)

    evidence = Evidence()
    if data.dictionaries:
        from hmmtag.training.words.dictionary.headwords import linked_dictionaries

        evidence = Evidence(word_features=tuple(linked_dictionaries(data, settings.headwords)))
    spec = ModelSpec(words, topology, recipe.hyperparameters, evidence, paired_word_count=len(words.words))
    guesser = start_guesser_on(spec, entries, threads)
    counts = observed_counts(data.corpus, tags, len(words.words), settings.end_state)
    segmentation, lemmas = data.learn_segmentation(settings), data.learn_lemmas(words.tags)
    spec = replace(spec, topology=topology.with_spans(tags, counts.transitions))
    return data.annotated(estimate_smoothed(spec, counts, threads, guesser), segmentation, lemmas)


def _relative_frequencies(words: TrainingVocabulary, counts: Counts, topology: Topology, k: float | None) -> WordModel:
    """Return the textbook's estimate: one M-step on the observed counts."""
    lists = words.obeying_lexicon(counts.entries)
    if k:
        check_size(len(words.words) * len(words.tags))
        lists = words.listed
    lists = lists.or_any_tag(lists.sizes == 0, len(words.tags))  # with no entry, or never tagged
    blank = WordModel(
        kind=Kind.TEXTBOOK,
        tags=words.tags,
        vocabulary=words.for_model(lists, with_shapes=False),
        emissions=np.zeros(len(lists.tags)),
        transitions=normalise_rows(topology.allowed * 1.0),
        has_end=topology.has_end,
        trigrams=NO_TRIGRAMS if topology.order == 2 else None,
    )
    counts = counts.onto(lists)
    if k:
        blank = replace(blank, emissions=np.ones(len(lists.tags)), unknown_word=UNKNOWN_WORD)
        counts = counts.plus(added_counts(blank, k))
    return reestimated(blank, counts, arc_emissions=False)
