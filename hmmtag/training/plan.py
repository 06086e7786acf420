"""From what the user gave to what EM will do."""

import logging
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from hmmtag.arrays import Bools
from hmmtag.errors import HmmtagError, UsageError
from hmmtag.model.hmm import Model
from hmmtag.text import sample

from .constraints import Constraints, tie_groups
from .corpus import Corpus
from .counts import Counts, counts_of, observed_counts
from .estimators import estimate_smoothed
from .expectation import Workers
from .frame import Frame
from .framing import NO_CLASSES, default_frame, report_lexicon, textbook_frame, warn_of_twins
from .phases import BaumWelch, Refit
from .settings import Inputs, Settings
from .starts import SAMPLE_TOKENS, cluster_start, emissions_of, lexicon_start, textbook_start
from .token_classes import NO_TAG

log = logging.getLogger("hmmtag")

REFITS = 2


@dataclass(frozen=True)
class Plan:
    frame: Frame
    sentences: int
    tokens: int
    normalised: bool  # false if the start is a typed table, whose rounded rows may sum to over one
    start: Callable[[int], tuple[Model, BaumWelch]]  # by run
    runs: int
    steps: int  # of Baum-Welch, at most
    tolerance: float
    refit: Refit | None = None
    refits: int = 0


def make_plan(inputs: Inputs, settings: Settings, workers: Workers, threads: int | None) -> Plan:
    corpus, init = inputs.corpus, inputs.init
    frame = _frame(inputs, settings)
    tagged = _tagged_counts(inputs.tagged, frame)
    constraints = Constraints(settings.freeze, tie_groups(settings.tie, frame.tags))
    sizes = corpus.sentence_count, corpus.token_count, init is None
    if settings.textbook:

        def start(run: int) -> tuple[Model, BaumWelch]:
            seed = [settings.seed, run] if settings.states else None
            opens = bool(inputs.lexicon)
            model, _, extra, _ = textbook_start(frame, constraints, init, opens, tagged, settings.arc_emissions, seed)
            return model, BaumWelch(workers, threads, constraints, settings.arc_emissions, None, extra)

        return Plan(frame, *sizes, start, settings.restarts, settings.iterations, settings.tolerance)

    if not frame.spans:
        frame = frame.with_spans(tagged.transitions if tagged else init.transitions if init else None)
    frame = replace(frame, allowed=constraints.tied_mask(frame.allowed))
    first = None
    if init and init.pairs:
        own = counts_of(init, len(frame.words))
        tagged, first = own.plus(tagged) if tagged else own, replace(init, training={})
        if inputs.lexicon or constraints.ties or init.order != settings.order:
            first = constraints.tied_model(
                estimate_smoothed(frame, constraints.tied_counts(tagged), threads, init.guesser)
            )
    elif init:
        frame = _bound_by(init, frame)
    elif tagged and inputs.tagged:
        known = np.arange(len(frame.words) if frame.is_listed.any() else inputs.tagged.word_count)
        counts = constraints.tied_counts(tagged.onto(tagged.entries.take(known)))
        first = constraints.tied_model(estimate_smoothed(frame.first_words(len(known)), counts, threads))

    def informed_start(run: int) -> tuple[Model, BaumWelch]:
        if settings.states:
            from .induction import cluster_words

            clusters = cluster_words(frame, corpus.sample(2 * SAMPLE_TOKENS), settings.seed, settings.restarts, threads)
            model, weights, extra, variants = cluster_start(frame, corpus, constraints, clusters)
        else:
            model, weights, extra, variants = lexicon_start(frame, corpus, constraints, tagged, init)
        return model, BaumWelch(workers, threads, constraints, False, weights, extra, variants)

    refits = min(REFITS, (settings.iterations + 1) // 2)
    refit = Refit(workers, threads, frame, constraints, tagged, first)
    return Plan(frame, *sizes, informed_start, 1, settings.iterations - refits, settings.tolerance, refit, refits)


def _frame(inputs: Inputs, settings: Settings) -> Frame:
    corpus, lexicon, init = inputs.corpus, inputs.lexicon, inputs.init
    if init:
        tags = init.tags
    elif settings.states:
        tags = [f"S{state:0{len(str(settings.states))}}" for state in range(1, settings.states + 1)]
    else:
        tags = sorted({*(lexicon.tags if lexicon else ()), *(inputs.tagged.tag_ids if inputs.tagged else ())})
    if lexicon and lexicon.tags.isdisjoint(tags):
        raise HmmtagError(
            f"the lexicon's tags ({sample(sorted(lexicon.tags))}) are none of the model's ({sample(tags)})"
        )
    alone, size = not init and not inputs.tagged, len(corpus.word_ids)
    if lexicon:
        report_lexicon(lexicon, list(corpus.word_ids), corpus.word_counts(size), alone)
    if settings.textbook or settings.states:
        frame = textbook_frame(corpus, tags, lexicon, settings.end_state, settings.order)
    else:
        taught = np.arange(size) < (len(init.vocabulary.words) if init else 0)
        taught |= inputs.tagged.tagged_words(size) if inputs.tagged else False
        wishes = settings.class_tags
        if "chars" in inputs.formats:
            if any(wish not in (None, NO_TAG) for wish in wishes):
                raise UsageError(
                    "--format chars takes no tag for punctuation, numbers or names; list them in the lexicon"
                )
            wishes = NO_CLASSES
        frame = default_frame(corpus, tags, lexicon, settings.end_state, settings.order, taught, wishes, init)
    if lexicon and alone:
        warn_of_twins(frame, corpus.word_counts(len(frame.words)))
    if init:
        frame = replace(frame, allowed=frame.allowed & (init.transitions > 0), spans=init.spans)
        if not settings.textbook:
            frame = _also_listed(frame, init, init.vocabulary.listed)
    return frame


def _also_listed(frame: Frame, model: Model, words: Bools) -> Frame:
    """Hold some of a model's words, which come first in the frame, to the tags that they have there."""
    own = emissions_of(model, frame)
    own = own.where(
        np.append(words, np.zeros(len(frame.words) - len(words), bool))[own.words] & ~frame.is_listed[own.words]
    )
    covers_case = frame.covers_case or (model.vocabulary.covers_case and not frame.is_listed.any())
    return replace(frame, listed=frame.listed.plus(own.with_values(np.zeros(len(own.tags)))), covers_case=covers_case)


def _bound_by(init: Model, frame: Frame) -> Frame:
    """A model without counts means its zeros: its words keep to the tags that emit them."""
    if init.trigrams or init.before:
        log.warning("only the first-order tables of --init are used, and only their zeros kept; --textbook uses it all")
    own, listed = emissions_of(init, frame), frame.listed
    agreed = listed.where(own.positions(listed.words, listed.tags) >= 0)
    frame = replace(frame, listed=agreed.plus(listed.where((agreed.sizes == 0)[listed.words])))
    frame = _also_listed(frame, init, np.ones(len(init.vocabulary.words), bool))
    if not frame.is_listed.any():
        raise HmmtagError("the model given as --init has no emissions; add --lexicon")
    return frame


def _tagged_counts(tagged: Corpus | None, frame: Frame) -> Counts | None:
    if tagged is None:
        return None
    if lacking := sorted(tagged.tag_ids.keys() - set(frame.tags)):
        raise HmmtagError(f"{tagged.name}: has tags that the model given as --init lacks: {sample(lacking)}")
    counts = observed_counts(tagged, frame.tags, len(frame.words), frame.has_end)
    frame.warn_of_denied(counts.entries)
    return counts
