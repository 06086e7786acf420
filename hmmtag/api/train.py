"""The two ways to train."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from hmmtag.common.files import StrPath
from hmmtag.reading.inputs import CorpusInput, LexiconInput, TagMapInput
from hmmtag.training.settings import Options

from .jobs.conduct import RunConfig
from .jobs.em import em_job
from .jobs.sources import Sources
from .jobs.supervised import supervised_job
from .tagger import Tagger


def train_supervised(
    corpus: CorpusInput,
    *,
    lexicon: LexiconInput | None = None,
    dictionary: LexiconInput | None = None,
    tag_map: TagMapInput | None = None,
    measure: str | Sequence[str] | None = None,
    covariance: str | None = None,
    order: int | None = None,
    textbook: bool = False,
    end_state: bool = True,
    threads: int | None = None,
) -> Tagger:
    """Train on tagged text: files, or sentences of (word, tag) pairs. The options are `hmmtag train-supervised`'s."""
    sources = Sources(
        corpus=corpus, lexicon=lexicon, dictionary=dictionary, tag_map=tag_map, measure=measure, covariance=covariance
    )
    return Tagger(supervised_job(sources, order, textbook, end_state, threads))


def train_em(
    corpus: CorpusInput,
    *,
    lexicon: LexiconInput | None = None,
    corrections: LexiconInput | None = None,
    dictionary: LexiconInput | None = None,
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
    measure: str | Sequence[str] | None = None,
    covariance: str | None = None,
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
    start = init._model if isinstance(init, Tagger) else init
    sources = Sources(
        corpus=corpus,
        lexicon=lexicon,
        corrections=corrections,
        dictionary=dictionary,
        tag_map=tag_map,
        tagged=tagged,
        init=start,
        dev=dev,
        measure=measure,
        covariance=covariance,
    )
    options = Options(
        textbook=textbook,
        order=order,
        end_state=end_state,
        arc_emissions=arc_emissions,
        states=states,
        seed=seed or None,
        restarts=restarts,
        iterations=iterations,
        tolerance=tolerance,
        freeze=freeze,
        tie=tie,
        punctuation_tag=punctuation_tag,
        number_tag=number_tag,
        name_tag=name_tag,
    )
    conduct = RunConfig(checkpoint=checkpoint, resume=resume, threads=threads, scheduler=scheduler, progress=progress)
    return Tagger(em_job(sources, options, conduct))
