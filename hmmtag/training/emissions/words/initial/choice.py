"""The one start of a run: the model of iteration 0, and what each later phase needs."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from hmmtag.common.text import sample
from hmmtag.errors import HmmtagError
from hmmtag.model.hmm import Kind
from hmmtag.model.words.model import WordModel
from hmmtag.training.emissions.words.constraints import Constraints, tie_groups
from hmmtag.training.emissions.words.data.counts import Counts, counts_of, observed_counts
from hmmtag.training.emissions.words.data.frame import Frame
from hmmtag.training.emissions.words.data.inputs import Inputs
from hmmtag.training.emissions.words.estimate.smoothed import estimate_smoothed
from hmmtag.training.emissions.words.features.evidence import notes_for
from hmmtag.training.emissions.words.lexicon.framing import bound_by, frame_for
from hmmtag.training.settings import Settings

from .ascents import SAMPLE_TOKENS, EMInit, cluster_ascent, lexicon_ascent, textbook_ascent

FEW_TOKENS = 10_000  # with fewer tagged, common words are needed to show what a dictionary's tags and word classes mean


@dataclass(frozen=True)
class Start:
    frame: Frame
    constraints: Constraints
    model: WordModel  # what is frozen stays as it is here
    ascent: EMInit | None  # for Baum-Welch, if that runs
    tagged: Counts | None = None  # tagged text, and the counts of a model that is being adapted


def starts(inputs: Inputs, settings: Settings, threads: int | None) -> Iterator[Start]:
    """One, or one for each of the textbook's restarts."""
    frame, init = frame_for(inputs, settings), inputs.init
    tagged = _tagged_counts(inputs, frame)
    constraints = Constraints(settings.freeze, tie_groups(settings.tie, frame.tags))
    if not settings.textbook:
        yield _default_start(inputs, settings, frame, constraints, tagged, threads)
        return
    for restart in range(settings.restarts):
        seed = [settings.seed, restart] if settings.states else None
        ascent = textbook_ascent(frame, constraints, init, bool(inputs.lexicon), tagged, settings.arc_emissions, seed)
        yield Start(frame, constraints, ascent.model, ascent)


def _tagged_counts(inputs: Inputs, frame: Frame) -> Counts | None:
    if inputs.tagged is None:
        return None
    if lacking := sorted(inputs.tagged.tag_ids.keys() - set(frame.tags)):
        raise HmmtagError(f"{inputs.tagged.name}: has tags that the model given as --init lacks: {sample(lacking)}")
    counts = observed_counts(inputs.tagged, frame.tags, len(frame.words), frame.has_end)
    frame.warn_of_denied(counts.entries)
    return counts


def _default_start(
    inputs: Inputs,
    settings: Settings,
    frame: Frame,
    constraints: Constraints,
    tagged: Counts | None,
    threads: int | None,
) -> Start:
    corpus, init = inputs.corpus, inputs.init
    if not frame.spans:
        frame = frame.with_spans(tagged.transitions if tagged else init.transitions if init else None)
    frame = replace(frame, allowed=constraints.tied_mask(frame.allowed))
    frame = replace(frame, notes=notes_for(inputs, threads))
    if frame.notes and inputs.tagged and not init:
        frame = replace(frame, learns_from_all=inputs.tagged.tagged_count < FEW_TOKENS)
    if settings.states:
        from .induction import cluster_words

        clusters = cluster_words(frame, corpus.sample(2 * SAMPLE_TOKENS), settings.seed, settings.restarts, threads)
        ascent = cluster_ascent(frame, corpus, constraints, clusters)
        return Start(frame, constraints, ascent.model, ascent)
    if init and init.kind is Kind.SMOOTHED:
        own = counts_of(init, len(frame.words))
        tagged = own.plus(tagged) if tagged else own
    elif init or not tagged:
        frame = bound_by(init, frame) if init else frame
        ascent = lexicon_ascent(frame, corpus, constraints, tagged, init, threads)
        return Start(frame, constraints, ascent.model, ascent, tagged)
    model = _counted_model(inputs, settings, frame, constraints, tagged, threads)
    if constraints.frozen or not settings.iterations:
        # Baum-Welch's simpler model could not hold this one's frozen tables still, so then only the refits run.
        return Start(replace(frame, shapes=model.vocabulary.classes), constraints, model, None, tagged)
    return Start(frame, constraints, model, lexicon_ascent(frame, corpus, constraints, tagged, init, threads), tagged)


def _counted_model(
    inputs: Inputs, settings: Settings, frame: Frame, constraints: Constraints, tagged: Counts, threads: int | None
) -> WordModel:
    """The default model of the tagged counts alone."""
    init = inputs.init
    amended = inputs.lexicon or inputs.dictionaries or inputs.tagged or constraints.ties or any(settings.class_tags)
    if init and not amended and init.order == settings.order:
        return replace(init, training={})
    known = len(frame.words) if frame.is_listed.any() or not inputs.tagged else inputs.tagged.word_count
    if constraints.frozen == "transitions" and init:
        frame = replace(frame, shapes=init.vocabulary.classes)
    counts = constraints.tied_counts(tagged.onto(tagged.entries.take(np.arange(known))))
    model = estimate_smoothed(
        frame.first_words(known), counts, threads, init.guesser if init and not inputs.dictionaries else None
    )
    # Tagged text can teach words only through the emissions, so these are frozen once it has.
    held = constraints if init and constraints.frozen == "transitions" else replace(constraints, frozen=None)
    return held.applied(model, init or model)
