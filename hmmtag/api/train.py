"""The two ways to train."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from hmmtag.common.files import StrPath
from hmmtag.reading.inputs import CorpusInput, LexiconInput, TagMapInput
from hmmtag.training.job import train
from hmmtag.training.recipe import Recipe
from hmmtag.training.run import RunConfig

from .tagger import Tagger


def train_supervised(
    corpus: CorpusInput,
    *,
    lexicon: LexiconInput | None = None,
    dictionary: LexiconInput | None = None,
    headwords: bool | None = None,
    join_words: bool | None = None,
    letters: str | None = None,
    tag_map: TagMapInput | None = None,
    measure: str | Sequence[str] | None = None,
    covariance: str | None = None,
    order: int | None = None,
    textbook: bool = False,
    add_k: float | None = None,
    end_state: bool = True,
    threads: int | None = None,
) -> Tagger:
    """Train on tagged text: files, or sentences of (word, tag) or (word, tag, lemma).

    The options are those of `hmmtag train-supervised`.
    """
    return _trained(True, locals())


def train_em(
    corpus: CorpusInput,
    *,
    lexicon: LexiconInput | None = None,
    corrections: LexiconInput | None = None,
    dictionary: LexiconInput | None = None,
    headwords: bool | None = None,
    join_words: bool | None = None,
    letters: str | None = None,
    tag_map: TagMapInput | None = None,
    punctuation_tag: str | None = None,
    number_tag: str | None = None,
    name_tag: str | None = None,
    tagged: CorpusInput | None = None,
    checked: CorpusInput | None = None,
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
    add_k: float | None = None,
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
    return _trained(False, locals() | {"init": init._model if isinstance(init, Tagger) else init, "seed": seed or None})


def _trained(supervised: bool, arguments: dict[str, Any]) -> Tagger:
    """Each argument goes to the field of its name, so that an option is spelt only in the signature."""
    config, options = RunConfig.split(arguments)
    return Tagger(train(Recipe.of(supervised, **options), config))
