"""A model from tagged text alone."""

import numpy as np

from hmmtag.common.arrays import normalise_rows
from hmmtag.model.hmm import Kind
from hmmtag.model.words.model import WordModel
from hmmtag.training.recipe import Recipe
from hmmtag.training.transitions import all_transitions

from .counts import observed_counts
from .data import TrainingData
from .lexicon import default_vocabulary, textbook_vocabulary
from .relative import NO_TRIGRAMS, reestimated
from .smoothed import estimate_smoothed
from .spec import Evidence, ModelSpec, Topology


def estimate_from_tagged(data: TrainingData, recipe: Recipe, threads: int | None) -> WordModel:
    settings, tags = recipe.settings, sorted(data.corpus.tag_ids)
    if settings.textbook:
        words = textbook_vocabulary(data, tags)
    else:
        words = default_vocabulary(data, tags, has_supervision=np.ones(len(data.words), bool))
    counts = observed_counts(data.corpus, tags, len(words.words), settings.end_state)
    words.warn_of_denied(counts.entries)
    topology = Topology(all_transitions(len(tags), settings.end_state), settings.order)
    if not settings.textbook:
        evidence = Evidence()
        if data.dictionaries:
            from .headwords import linked_dictionaries

            evidence = Evidence(word_features=tuple(linked_dictionaries(data, settings.headwords)))
        spec = ModelSpec(words, topology.with_spans(tags, counts.transitions), recipe.hyperparameters, evidence)
        return estimate_smoothed(
            spec, counts, threads, meanwhile=lambda: (data.segmentation(), data.lemmas(words.tags))
        )
    lists = words.obeying_lexicon(counts.entries)
    lists = lists.or_any_tag(lists.sizes == 0, len(tags))  # words never tagged
    blank = WordModel(
        kind=Kind.TEXTBOOK,
        tags=tags,
        vocabulary=words.for_model(lists, with_shapes=False),
        emissions=np.zeros(len(lists.tags)),
        transitions=normalise_rows(topology.allowed * 1.0),
        has_end=settings.end_state,
        trigrams=NO_TRIGRAMS if settings.order == 2 else None,
    )
    return reestimated(blank, counts.onto(lists), arc_emissions=False)
