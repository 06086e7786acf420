"""The textbook's initial parameters: uniform, random, or those of a given model."""

import logging
from dataclasses import replace

import numpy as np

from hmmtag.common.arrays import Bools, look_up, normalise_groups, normalise_rows, segment_sum
from hmmtag.common.text import plural
from hmmtag.errors import UsageError
from hmmtag.model.hmm import Kind, WittenBellTable
from hmmtag.model.sparse import TagLists
from hmmtag.model.words.model import WordModel
from hmmtag.training.words.dictionary.vocabulary import TrainingVocabulary, check_size
from hmmtag.training.words.estimate.add_k import UNKNOWN_WORD, added_counts
from hmmtag.training.words.estimate.counts import Counts
from hmmtag.training.words.estimate.relative import NO_TRIGRAMS
from hmmtag.training.words.inputs.data import TrainingData
from hmmtag.training.words.spec import ModelSpec

from .constraints import WordConstraints
from .initial import EMInit

log = logging.getLogger("hmmtag")

_HOPPING = 0.01


def textbook_init(
    spec: ModelSpec,
    data: TrainingData,
    constraints: WordConstraints,
    tagged: Counts | None,
    arc_emissions: bool,
    seed: list[int] | None,
) -> EMInit:
    """Beside a lexicon, a word that --init lacks may take any tag."""
    words, topology, init, has_lexicon = spec.vocabulary, spec.topology, data.init, bool(data.lexicon)
    known = np.zeros(len(words.words), bool) if init is None else look_up(words.words, init.vocabulary.ids) >= 0
    free = ~words.is_listed & ~known & (init is None or has_lexicon)
    check_size(int(np.count_nonzero(free)) * len(words.tags))
    uniform = words.listed.with_values(np.ones(len(words.listed.tags))).or_any_tag(free, len(words.tags), 1.0)
    transitions = normalise_rows(topology.allowed * 1.0)
    lists = uniform.with_values(normalise_groups(uniform.tags, uniform.values))
    if init:
        transitions, lists = init.transitions, _extended(words, words.emissions_of(init), lists, ~known & has_lexicon)
    elif seed:
        random = np.random.RandomState(seed)
        transitions = normalise_rows(topology.allowed * random.uniform(0.1, 1, transitions.shape))
        if "fasta" in data.formats:  # its states are long stretches, which EM seldom finds from a chain that hops
            transitions[:-1] = _HOPPING * transitions[:-1] + (1 - _HOPPING) * np.eye(len(transitions))[:-1]
        lists = lists.with_values(normalise_groups(lists.tags, random.uniform(0.1, 1, len(lists.tags))))
    exact = init and init.trigrams and init.trigrams.strength == 0 and not constraints.ties
    trigrams = None if topology.order == 1 else init.trigrams if init and exact else NO_TRIGRAMS
    model = WordModel(
        kind=Kind.TEXTBOOK,
        tags=words.tags,
        vocabulary=words.for_model(lists, with_shapes=False),
        emissions=lists.values,
        transitions=constraints.tied_probabilities(transitions),
        has_end=topology.has_end,
        trigrams=trigrams,
        empty=init.empty if init else None,
    )
    if model.empty and (trigrams or constraints.ties):
        raise UsageError("--order 2 and --tie do not go with a model that has empty moves")
    if init and init.kind is Kind.TEXTBOOK and (table := init.previous_tag_counts):
        arcs = Counts(init.vocabulary.lists(init.emissions), transitions, arcs=table.tally).onto(lists).arcs
        model = replace(model, previous_tag_counts=arcs and WittenBellTable(arcs, table.strength))
    if tagged is None:
        return EMInit(model)
    counts = _possible_part(tagged.onto(model.vocabulary.lists(model.emissions)), model, arc_emissions)
    if init and (lost := round(tagged.entries.values.sum() - counts.entries.values.sum())):
        log.warning(
            f"{plural(lost, 'tagged token')} cannot count: --textbook keeps the zeros of the model given as --init"
        )
    if init is None:  # the tagged text, plus the uniform model as one more observation in each row
        transitions = constraints.tied_probabilities(normalise_rows(counts.transitions + model.transitions))
        emissions = normalise_groups(lists.tags, counts.entries.values + lists.values)
        model = replace(model, transitions=transitions, emissions=emissions)
    return EMInit(model, pseudo_counts=counts)


def with_added_counts(start: EMInit, k: float) -> EMInit:
    """Add-k smoothing in each M-step, which makes EM maximise the posterior under a Dirichlet prior."""
    model = replace(start.model, unknown_word=UNKNOWN_WORD)
    added = added_counts(model, k)
    return EMInit(model, pseudo_counts=start.pseudo_counts.plus(added) if start.pseudo_counts else added)


def _extended(words: TrainingVocabulary, emissions: TagLists, uniform: TagLists, new: Bools) -> TagLists:
    """A model's emissions within the lexicon, plus uniform ones for `new` words. Every word keeps a candidate."""
    lists = emissions.where(~words.denies(emissions)).plus(uniform.with_values(uniform.values * new[uniform.words]))
    if new.any():
        sums = segment_sum(lists.tags, lists.values, len(words.tags))
        lists = lists.with_values(lists.values / np.maximum(sums, 1)[lists.tags])
    check_size(int(np.count_nonzero(lists.sizes == 0)) * len(words.tags))
    return lists.or_any_tag(lists.sizes == 0, len(words.tags))


def _possible_part(counts: Counts, model: WordModel, arc_emissions: bool) -> Counts:
    """Tagged counts without the events that the model forbids, and with only the tallies that it uses."""
    steps, words = model.transitions > 0, model.emissions > 0
    trigrams = arcs = None
    if model.order == 2 and counts.trigrams:
        trigrams = counts.trigrams.where(steps.ravel()[counts.trigrams.keys % steps.size])
    if arc_emissions:
        arcs = counts.neighbours(following=False)
        arcs = arcs.where(words[arcs.keys // model.width])
    return Counts(counts.entries.with_values(counts.entries.values * words), counts.transitions * steps, trigrams, arcs)
