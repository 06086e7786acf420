"""The two ways to train."""

import contextlib
import logging
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from hmmtag.errors import UsageError
from hmmtag.files import StrPath, check_outputs
from hmmtag.inputs import CorpusInput, LexiconInput, LexiconReading, TagMapInput, tag_map_of
from hmmtag.model.store import load_model
from hmmtag.tagger import Tagger
from hmmtag.train_inputs import provenance_of, read_dev, read_em_inputs, read_tagged
from hmmtag.training.checkpoint import Checkpoint, is_from_version_1, train_with
from hmmtag.training.dask_workers import connected
from hmmtag.training.expectation import Threads
from hmmtag.training.plan import make_plan
from hmmtag.training.settings import DEFAULT_STOP, TEXTBOOK_STOP, Settings, checked_order
from hmmtag.training.supervised import estimate_from_tagged
from hmmtag.training.worklist import worklists

log = logging.getLogger("hmmtag")


def train_supervised(
    corpus: CorpusInput,
    *,
    lexicon: LexiconInput | None = None,
    tag_map: TagMapInput | None = None,
    order: int | None = None,
    textbook: bool = False,
    end_state: bool = True,
    threads: int | None = None,
) -> Tagger:
    """Train on tagged text: files, or sentences of (word, tag) pairs. The options are `hmmtag train-supervised`'s."""
    order = checked_order(order, 1 if textbook else 2)
    tagged, entries, tag_column = read_tagged(corpus, LexiconReading(lexicon, None, tag_map_of(tag_map)))
    model = estimate_from_tagged(tagged, entries, order, textbook, end_state, threads)
    settings = {"textbook": textbook, "order": order, "end_state": end_state}
    return Tagger(
        replace(model, training=provenance_of("supervised", settings, tag_column, corpus=tagged, lexicon=entries))
    )


def train_em(
    corpus: CorpusInput,
    *,
    lexicon: LexiconInput | None = None,
    corrections: LexiconInput | None = None,
    tag_map: TagMapInput | None = None,
    punctuation_tag: str | None = None,
    number_tag: str | None = None,
    name_tag: str | None = None,
    tagged: CorpusInput | None = None,
    init: Tagger | StrPath | None = None,
    states: int | None = None,
    seed: int = 0,
    restarts: int = 1,
    iterations: int | None = None,
    tolerance: float | None = None,
    dev: CorpusInput | None = None,
    order: int | None = None,
    textbook: bool = False,
    end_state: bool = True,
    arc_emissions: bool = False,
    freeze: str | None = None,
    tie: Iterable[Sequence[str]] = (),
    threads: int | None = None,
    scheduler: str | None = None,
    checkpoint: StrPath | None = None,
    resume: bool = False,
    progress: Callable[[Mapping[str, Any]], object] | None = None,
) -> Tagger:
    """Train on raw text: files, or sentences of words. The options are `hmmtag train-em`'s.

    `progress` is called after each iteration with that line of the log, plus the `tokens` it went through.
    With `checkpoint`, the last finished iteration is kept in that file if training is interrupted,
    and `resume` goes on from it.
    """
    start = init._model if isinstance(init, Tagger) else None if init is None else load_model(init)
    stop = TEXTBOOK_STOP if textbook else DEFAULT_STOP
    usual_order = start.order if start and (start.pairs or textbook) else 1 if textbook else 2
    inherits_arcs = bool(start and start.before and not start.guesser) and freeze != "emissions"
    settings = Settings(
        textbook=textbook,
        order=checked_order(order, usual_order),
        end_state=start.has_end if start else end_state,
        arc_emissions=textbook and (arc_emissions or inherits_arcs),
        states=states,
        seed=seed,
        restarts=restarts,
        iterations=stop[0] if iterations is None else iterations,
        tolerance=stop[1] if tolerance is None else float(tolerance),
        freeze=freeze,
        tie=[list(group) for group in tie],
        punctuation_tag=punctuation_tag,
        number_tag=number_tag,
        name_tag=name_tag,
    )
    settings.check(guided=any(given is not None for given in (lexicon, tagged, init)))
    if resume and checkpoint is None:
        raise UsageError("resume needs a checkpoint file")
    if start and start.has_end and not end_state:
        log.warning("--no-end-state is ignored: the model given as --init has an end state")
    check_outputs([checkpoint])
    if corrections is not None and lexicon is None and init is None:
        raise UsageError("--corrections amends a lexicon; give --lexicon as well")
    legacy = resume and checkpoint is not None and is_from_version_1(checkpoint)
    with connected(scheduler) if scheduler else contextlib.nullcontext() as cluster:
        word_list = LexiconReading(lexicon, corrections, tag_map_of(tag_map))
        inputs, tag_column = read_em_inputs(corpus, word_list, tagged, start, detects_prose=not legacy)
        provenance = provenance_of(
            "em",
            settings.record(),
            tag_column,
            corpus=inputs.corpus,
            lexicon=inputs.lexicon,
            tagged=inputs.tagged,
            init=start,
        )
        judge = None if dev is None else read_dev(dev, inputs, tag_column, word_list.tag_map, threads)
        provenance["induced"] = inputs.induced
        if judge:
            provenance["inputs"]["dev"] = judge.record
        workers = cluster.workers_for(inputs.corpus) if cluster else Threads(inputs.corpus, threads)
        if legacy:
            settings = replace(settings, punctuation_tag="none", number_tag="none", name_tag="none")
        plan = make_plan(inputs, settings, workers, threads)
        keeper = None if checkpoint is None else Checkpoint(checkpoint, provenance)
        result = train_with(keeper, resume, plan, judge.accuracy if judge else None, progress or (lambda _: None))
    provenance["history"] = list(result.history)
    if judge:
        provenance["kept_iteration"] = result.kept["iteration"]
        log.info(f"kept iteration {result.kept['iteration']}, with dev accuracy {result.kept['dev_accuracy']:.2%}")
    model = result.best or result.model
    if not inputs.induced and plan.frame.is_listed.any():
        provenance |= worklists(model, plan.frame, inputs.corpus.word_counts(len(plan.frame.words)))
    return Tagger(replace(model, prose="prose" in inputs.formats or bool(start and start.prose), training=provenance))
