"""The two ways to train: read the inputs, run the estimators, and record how the model was made."""

import contextlib
import logging
import math
from collections import ChainMap
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import asdict, replace
from typing import TYPE_CHECKING, Any

import hmmtag
from hmmtag import limits
from hmmtag.errors import HmmtagError, UsageError
from hmmtag.evaluation.judge import Judge
from hmmtag.files import StrPath, check_outputs
from hmmtag.formats.layout import ReadOptions, Tags
from hmmtag.inputs import (
    CorpusInput,
    LexiconInput,
    LexiconReading,
    Reading,
    corpus_files,
    options_for,
    warn_of_lacking_tags,
)
from hmmtag.model.hmm import Model
from hmmtag.model.lexicon import Lexicon
from hmmtag.model.store import load_model
from hmmtag.tagger import Tagger
from hmmtag.text import plural
from hmmtag.training.checkpoint import Checkpoint
from hmmtag.training.corpus import Corpus
from hmmtag.training.em import Record, State, train
from hmmtag.training.expectation import Threads
from hmmtag.training.plan import Inputs, Plan, Settings, make_plan
from hmmtag.training.supervised import estimate_from_tagged
from hmmtag.training.worklist import worklists

if TYPE_CHECKING:
    from hmmtag.training.dask_workers import Cluster

log = logging.getLogger("hmmtag")

# Iterations and tolerance. The default model is at its best long before its likelihood stops rising.
DEFAULT_STOP = (30, 3e-4)
TEXTBOOK_STOP = (200, 1e-7)


def train_supervised(
    corpus: CorpusInput,
    *,
    lexicon: LexiconInput | None = None,
    order: int | None = None,
    textbook: bool = False,
    end_state: bool = True,
    threads: int | None = None,
) -> Tagger:
    """Train on tagged text: files, or sentences of (word, tag) pairs. The options are `hmmtag train-supervised`'s."""
    order = _checked_order(order, 1 if textbook else 2)
    word_list = LexiconReading(lexicon)
    word_ids: dict[str, int] = {}
    known_words = ChainMap[str, Any](word_ids, dict.fromkeys(word_list.words))  # it grows as the files are read
    reading = Reading(corpus, ReadOptions(tags=Tags.ALL, known_words=known_words))
    tagged = _read(reading, word_ids, tagged=True)
    entries = word_list.settle(tagged.word_ids)
    warn_of_lacking_tags(entries, tagged.tag_ids)
    settings = {"textbook": textbook, "order": order, "end_state": end_state}
    provenance = _provenance("supervised", settings, reading.tag_column, corpus=tagged, lexicon=entries)
    return Tagger(
        replace(estimate_from_tagged(tagged, entries, order, textbook, end_state, threads), training=provenance)
    )


def train_em(
    corpus: CorpusInput,
    *,
    lexicon: LexiconInput | None = None,
    corrections: LexiconInput | None = None,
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

    `progress` is called after each iteration with that line of the log, plus `tokens`. With `checkpoint`, the
    last finished iteration is kept in that file if training is interrupted, and `resume` goes on from it.
    """
    start = init._model if isinstance(init, Tagger) else None if init is None else load_model(init)
    stop = TEXTBOOK_STOP if textbook else DEFAULT_STOP
    settings = Settings(
        textbook=textbook,
        order=_checked_order(order, start.order if start and (start.pairs or textbook) else 1 if textbook else 2),
        end_state=start.has_end if start else end_state,
        arc_emissions=textbook
        and (arc_emissions or bool(start and start.before and not start.guesser and freeze != "emissions")),
        states=states,
        seed=seed,
        restarts=restarts,
        iterations=stop[0] if iterations is None else iterations,
        tolerance=stop[1] if tolerance is None else float(tolerance),
        freeze=freeze,
        tie=[list(group) for group in tie],
    )
    _check(settings, guided=any(given is not None for given in (lexicon, tagged, init)))
    if resume and checkpoint is None:
        raise UsageError("resume needs a checkpoint file")
    if start and start.has_end and not end_state:
        log.warning("--no-end-state is ignored: the model given as --init has an end state")
    check_outputs([checkpoint])
    if corrections is not None and lexicon is None and init is None:
        raise UsageError("--corrections amends a lexicon; give --lexicon as well")
    with _cluster(scheduler) as cluster:
        inputs, tag_column = _read_inputs(corpus, LexiconReading(lexicon, corrections), tagged, start)
        judge = None if dev is None else _judge(dev, inputs, tag_column, threads)
        provenance = _provenance("em", asdict(settings), tag_column, **vars(inputs))
        workers = cluster.workers_for(inputs.corpus) if cluster else Threads(inputs.corpus, threads)
        plan = make_plan(inputs, settings, workers, threads)
        if judge:
            provenance["inputs"]["dev"] = judge.record
        keeper = None if checkpoint is None else Checkpoint(checkpoint, provenance)
        result = _run(
            plan, judge, keeper, resume, lambda record: progress and progress({**record, "tokens": plan.tokens})
        )
    provenance |= {
        "induced": bool(states or (start and start.training.get("induced"))),
        "history": list(result.history),
    }
    if judge:
        provenance["kept_iteration"] = result.kept["iteration"]
        log.info(f"kept iteration {result.kept['iteration']}, with dev accuracy {result.kept['dev_accuracy']:.2%}")
    model = result.best or result.model
    if not provenance["induced"] and (inputs.lexicon or plan.frame.is_listed.any()):
        provenance |= worklists(model, plan.frame, inputs.corpus.word_counts(len(plan.frame.words)))
    return Tagger(replace(model, training=provenance))


def _run(
    plan: Plan, judge: Judge | None, keeper: Checkpoint | None, resume: bool, report: Callable[[Record], object]
) -> State:
    last = keeper.load() if keeper and resume else None
    for record in last.history if last else ():
        report(record)
    try:
        for state in train(plan, last, judge.accuracy if judge else None):
            last = state
            report(state.history[-1])
            if keeper:
                keeper.save_if_due(state)
    except (KeyboardInterrupt, HmmtagError, MemoryError):
        if keeper and last:
            keeper.save(last)
            log.warning(
                f"iteration {len(last.history) - 1} is kept in {keeper.path}; to go on, run again with --resume"
            )
        raise
    assert last
    return last.winner()


def _checked_order(order: int | None, default: int) -> int:
    if order not in (None, 1, 2):
        raise UsageError(f"the order must be 1 or 2, not {order}")
    return order or default


def _check(settings: Settings, guided: bool) -> None:
    faults = {
        "train-em needs at least one of --lexicon, --tagged, --init and --states": not guided
        and settings.states is None,
        "--states induces tags of its own, so it does not go with --lexicon, --tagged or --init": guided
        and settings.states,
        f"--states must be from 1 to {limits.TAGS:,}": settings.states is not None
        and not 1 <= settings.states <= limits.TAGS,
        "--restarts needs --states: every other start is the same each time": settings.restarts > 1
        and not settings.states,
        "--restarts must be at least 1": settings.restarts < 1,
        "--seed must be from 0 to 4294967295": not 0 <= settings.seed < 1 << 32,
        "--iterations and --tolerance must be from 0 up": settings.iterations < 0
        or not 0 <= settings.tolerance < math.inf,
        "--freeze must be transitions or emissions": settings.freeze not in (None, "transitions", "emissions"),
        "--arc-emissions does not go with --freeze emissions": settings.arc_emissions
        and settings.freeze == "emissions",
        "--tie needs two tags or more, as in --tie NOUN,PROPN": any(len(set(group)) < 2 for group in settings.tie),
        "--tie does not go with --freeze transitions": settings.tie and settings.freeze == "transitions",
    }
    for message, found in faults.items():
        if found:
            raise UsageError(message)


def _cluster(scheduler: str | None) -> "contextlib.AbstractContextManager[Cluster | None]":
    if scheduler is None:
        return contextlib.nullcontext()
    from hmmtag.training.dask_workers import connected

    return connected(scheduler)


def _read(reading: Reading, word_ids: dict[str, int], tagged: bool) -> Corpus:
    return _checked(Corpus(reading, tagged, word_ids), reading.name, tagged)


def _checked(corpus: Corpus, name: str, tagged: bool) -> Corpus:
    if not corpus.token_count:
        raise HmmtagError(f"{name}: holds no sentences; give a file with some text in it")
    if tagged and not corpus.tagged_count:
        raise HmmtagError(f"{name}: no token has a tag")
    untagged = corpus.token_count - corpus.tagged_count
    log.info(
        f"{name}: {corpus.describe()}" + (f"; {plural(untagged, 'token')} without a tag" if tagged and untagged else "")
    )
    return corpus


def _read_inputs(
    corpus: CorpusInput, word_list: LexiconReading, tagged: CorpusInput | None, init: Model | None
) -> tuple[Inputs, str | None]:
    """The inputs, and the tag column for the model to remember. Each input's words help to read the next."""
    word_ids = dict(init.vocabulary.ids) if init else {}
    options = options_for(init, Tags.IGNORED) if init else ReadOptions(tags=Tags.IGNORED, known_tags=word_list.tags)
    column, examples = options.usual_tag_column, None
    if tagged is not None:
        reading = Reading(
            tagged, replace(options, tags=Tags.SOME, side_file=True, known_words={*word_ids, *word_list.words})
        )
        examples = _read(reading, word_ids, tagged=True)
        column = reading.tag_column or column
        options = replace(options, known_tags={*examples.tag_ids, *word_list.tags})
    files = corpus_files(corpus) or []
    weights = dict.fromkeys([*word_ids, *word_list.words], 1.0)
    if any(file.tokenize for file in files):
        weights |= init.word_weights() if init else {}
        weights |= (
            {w: n for w, n in zip(word_ids, examples.word_counts(len(word_ids)), strict=True) if n} if examples else {}
        )
    raw = _read(Reading(corpus, replace(options, known_words=weights), weights), word_ids, tagged=False)
    lexicon = word_list.settle(word_ids)
    if init:
        warn_of_lacking_tags(lexicon, init.tag_ids)
    named = next((str(file.tag_column) for file in files if file.tag_column), None)
    return Inputs(raw, lexicon, examples, init), named or column


def _judge(dev: CorpusInput, inputs: Inputs, tag_column: str | None, threads: int | None) -> Judge:
    options = ReadOptions(
        tags=Tags.SOME, usual_tag_column=tag_column, side_file=True, known_words=inputs.corpus.word_ids
    )
    reading = Reading(dev, options)
    batches = list(reading)
    induced = not (inputs.lexicon or inputs.tagged or inputs.init) or bool(
        inputs.init and inputs.init.training.get("induced")
    )
    return Judge(batches, _checked(Corpus(batches, True), reading.name, True).record(), induced, threads)


def _provenance(
    method: str, settings: dict[str, Any], tag_column: str | None, **inputs: Corpus | Lexicon | Model | None
) -> dict[str, Any]:
    def record(given: Corpus | Lexicon | Model) -> dict[str, Any]:
        if isinstance(given, Lexicon):
            return {"words": len(given.entries), "sha256": given.digest()}
        return given.record() if isinstance(given, Corpus) else {"fingerprint": given.fingerprint()}

    return {
        "hmmtag": hmmtag.__version__,
        "method": method,
        "settings": settings,
        "inputs": {name: record(given) for name, given in inputs.items() if given},
        **({"tag_column": tag_column} if tag_column else {}),
    }
