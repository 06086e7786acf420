"""Training a model of measurements, from the caller's arguments to a saved model."""

import logging
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import hmmtag
from hmmtag import limits
from hmmtag.common.sentences import Sentences
from hmmtag.common.text import plural, sample
from hmmtag.errors import HmmtagError, UsageError
from hmmtag.evaluation.dev import DevEvaluator
from hmmtag.formats.corpora.layout import ReadOptions, Tags
from hmmtag.model.hmm import Kind
from hmmtag.model.series.model import SeriesModel
from hmmtag.reading.arrays import default_measures
from hmmtag.reading.corpora import Reading
from hmmtag.reading.inputs import CorpusInput, tag_map_of
from hmmtag.training.em.expectation import Workers
from hmmtag.training.em.loop import State
from hmmtag.training.em.plan import Plan
from hmmtag.training.emissions.gaussian.corpus import SeriesCorpus
from hmmtag.training.emissions.gaussian.phase import SeriesBaumWelch
from hmmtag.training.emissions.gaussian.start import clustered, counted_transitions, fitted_gaussians
from hmmtag.training.emissions.words.constraints import Constraints, tie_groups
from hmmtag.training.emissions.words.data.frame import all_steps
from hmmtag.training.settings import Options, Settings

from .conduct import RunConfig
from .sources import Sources

log = logging.getLogger("hmmtag")

STOP = (200, 1e-7)
PSEUDO_COUNT = 0.1  # of each transition
LEAST_SPREAD, TEXTBOOK_LEAST_SPREAD = 0.03, 1e-5  # a state's deviation, beside the usual change between rows


def labelled_series_job(sources: Sources, order: int | None, textbook: bool, threads: int | None) -> SeriesModel:
    return series_job(
        sources, Options(textbook=textbook, order=order), RunConfig(threads=threads), None, supervised=True
    )


def series_job(
    sources: Sources, options: Options, conduct: RunConfig, init: SeriesModel | None, supervised: bool = False
) -> SeriesModel:
    """Labels hold their rows to their states. In train-em with --states or --init, only those of --tagged count."""
    measures, full = _measures(sources, options, init), _is_full(sources, init)
    _refuse_word_options(sources, options)
    read = ReadOptions(measures=tuple(measures), tag_map=tag_map_of(sources.tag_map))
    own_labels = supervised or (init is None and options.states is None and sources.tagged is None)
    batches, column = _read(sources.corpus, replace(read, tags=Tags.SOME if own_labels else Tags.IGNORED))
    if sources.tagged is not None:
        tagged, column = _read(sources.tagged, replace(read, tags=Tags.SOME))
        batches += tagged
    labels = sorted({tag for batch in batches for tag in batch.tags})
    options = replace(
        options,
        order=1,
        end_state=init.has_end if init else False,
        iterations=STOP[0] if options.iterations is None else options.iterations,
        tolerance=STOP[1] if options.tolerance is None and options.iterations != 0 else options.tolerance,
    )
    settings = options.settled(None, guided=bool(init or labels))
    tags = _tags(labels, settings, init)
    corpus = SeriesCorpus(batches, tags, measures)
    if conduct.announce:
        conduct.announce(settings)
    record: dict[str, Any] = {
        "hmmtag": hmmtag.__version__,
        "method": "supervised" if supervised else "em",
        "settings": settings.record() | {"measures": measures, "covariance": "full" if full else "diag"},
        "inputs": {"corpus": corpus.record(), **({"init": {"fingerprint": init.fingerprint()}} if init else {})},
        "induced": init.induced if init else not labels,
        **({"tag_column": column} if column else {}),
    }
    if not settings.textbook:
        corpus.set_strays_aside()
    judge = None
    if sources.dev is not None:
        dev, _ = _read(sources.dev, replace(read, tags=Tags.SOME, usual_tag_column=column))
        judge = DevEvaluator(dev, {}, record["induced"], conduct.threads)
    path = conduct.checkpoint_path()
    checkpoint = conduct.checkpoint_at(path, record)
    last = checkpoint.resumed(None, None) if checkpoint and conduct.resume else None

    def finish(state: State) -> SeriesModel:
        model = state.best or state.model
        assert isinstance(model, SeriesModel)
        training = record | ({} if supervised else {"history": list(state.history)})
        return replace(model, induced=record["induced"], tag_column=column, training=training)

    with conduct.workers() as workers_for:
        run = conduct.run_over(corpus, settings.restarts, checkpoint, judge)
        return run.train(_plans(corpus, workers_for(corpus), settings, tags, measures, full, init), last, finish)


def _plans(
    corpus: SeriesCorpus,
    workers: Workers,
    settings: Settings,
    tags: list[str],
    measures: list[str],
    full: bool,
    init: SeriesModel | None,
) -> Iterator[Plan[SeriesModel]]:
    constraints = Constraints(settings.freeze, tie_groups(settings.tie, tags))
    floors = ((TEXTBOOK_LEAST_SPREAD if settings.textbook else LEAST_SPREAD) * corpus.spreads()) ** 2
    for restart in range(settings.restarts):
        start = init
        if start is None:
            labels = clustered(corpus, len(tags), [settings.seed, restart]) if settings.states else corpus.labels
            certain = settings.textbook and (corpus.labels >= 0).all()
            start = SeriesModel(
                kind=Kind.TEXTBOOK,
                tags=tags,
                transitions=counted_transitions(labels, corpus.offsets, len(tags), 0 if certain else 1),
                has_end=False,
                measures=measures,
                gaussians=fitted_gaussians(corpus.values, labels, len(tags), full, floors),
            )
        start = replace(start, transitions=constraints.tied_start(start.transitions), training={})
        allowed = all_steps(len(tags), start.has_end) & (start.transitions > 0)
        phase = SeriesBaumWelch(
            workers, constraints, full, floors, allowed * (0 if settings.textbook else PSEUDO_COUNT)
        )
        yield Plan(start, lambda new, _: new, phase, start, settings.iterations, settings.tolerance, init is not None)


def _read(corpus: CorpusInput, options: ReadOptions) -> tuple[list[Sentences], str | None]:
    reading = Reading(corpus, options)
    batches = [batch for batch in reading.watched() if len(batch.tokens)]
    if not batches:
        raise HmmtagError(f"{reading.name}: holds no rows")
    if options.needs_tags and not any(batch.tags for batch in batches):
        raise HmmtagError(f"{reading.name}: no row has a label; to find states without labels, give train-em --states")
    rows, sequences = sum(len(batch.tokens) for batch in batches), sum(map(len, batches))
    log.info(f"{reading.name}: {plural(sequences, 'sequence')}, {plural(rows, 'row')}")
    return batches, reading.tag_column if options.needs_tags else None


def _measures(sources: Sources, options: Options, init: SeriesModel | None) -> list[str]:
    given = sources.measure.split(",") if isinstance(sources.measure, str) else sources.measure
    measures = [str(name).strip() for name in given or (init.measures if init else default_measures(sources.corpus))]
    if not measures or not all(measures) or len(set(measures)) < len(measures):
        raise UsageError("--measure needs distinct columns, as in --measure height,weight")
    if init and len(measures) != len(init.measures):
        raise UsageError(f"--measure must name as many columns as the --init model has: {sample(init.measures)}")
    if init and measures != init.measures and not any(map(str.isdecimal, [*measures, *init.measures])):
        log.warning(f"the --init model is of {sample(init.measures)}, and is now fitted to {sample(measures)}")
    if init and init.empty and options.tie:
        raise UsageError("--tie does not go with a model that has empty moves")
    return init.measures if init and not given else measures


def _is_full(sources: Sources, init: SeriesModel | None) -> bool:
    if sources.covariance not in (None, "diag", "full"):
        raise UsageError("--covariance must be diag or full")
    return sources.covariance == "full" if sources.covariance else bool(init and not init.gaussians.is_diagonal)


def _refuse_word_options(sources: Sources, options: Options) -> None:
    given = {
        "--lexicon": sources.lexicon,
        "--corrections": sources.corrections,
        "--dictionary": sources.dictionary,
        "--arc-emissions": options.arc_emissions,
        "--order 2": options.order == 2,
        "--punctuation-tag": options.punctuation_tag,
        "--number-tag": options.number_tag,
        "--name-tag": options.name_tag,
    }
    if names := [name for name, value in given.items() if value]:
        raise UsageError(f"{names[0]} is for words, and does not go with a model of measurements")


def _tags(labels: list[str], settings: Settings, init: SeriesModel | None) -> list[str]:
    if init and (lacking := [label for label in labels if label not in init.tags]):
        raise HmmtagError(f"the rows have labels that the model given as --init lacks: {sample(lacking)}")
    if len(labels) > limits.TAGS:
        raise HmmtagError(f"found {len(labels):,} labels, over the limit of {limits.TAGS:,}; check --tag-column")
    return init.tags if init else labels or settings.state_names
