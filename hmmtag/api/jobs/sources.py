"""What a job is given to learn from, and what the model records of that."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import hmmtag
from hmmtag.common.files import StrPath
from hmmtag.common.stages import stage
from hmmtag.common.text import sample
from hmmtag.errors import UsageError
from hmmtag.model.hmm import Model
from hmmtag.model.lexicon import Lexicon
from hmmtag.model.words.model import WordModel
from hmmtag.reading.arrays import default_measures
from hmmtag.reading.inputs import CorpusInput, LexiconInput, TagMapInput, tag_map_of
from hmmtag.reading.lexicons import LexiconReading
from hmmtag.training.emissions.words.data.inputs import Inputs
from hmmtag.training.emissions.words.lexicon.token_classes import USUAL_TAGS

log = logging.getLogger("hmmtag")


@dataclass(frozen=True, kw_only=True)
class Sources:
    """What there is to learn from, as the caller gave it."""

    corpus: CorpusInput
    lexicon: LexiconInput | Lexicon | None = None
    corrections: LexiconInput | None = None
    dictionary: LexiconInput | None = None
    tag_map: TagMapInput | None = None
    tagged: CorpusInput | None = None
    init: Model | StrPath | None = None
    dev: CorpusInput | None = None
    measure: str | Sequence[str] | None = None
    covariance: str | None = None

    def are_measurements(self, init: Model | None) -> bool:
        if isinstance(init, WordModel) and self.measure is not None:
            raise UsageError("--measure does not go with an --init model of words")
        found = not isinstance(init, WordModel) and bool(
            init or self.measure is not None or default_measures(self.corpus)
        )
        if self.covariance and not found:
            raise UsageError("--covariance needs --measure")
        return found

    def word_lists(self) -> LexiconReading:
        with stage("reading the word list"):
            return LexiconReading(self.lexicon, self.corrections, tag_map_of(self.tag_map))


def warn_of_idle_map(word_lists: LexiconReading, inputs: Inputs) -> None:
    tag_map = word_lists.tag_map
    tags = {"_", *word_lists.tags, *inputs.corpus.tag_ids, *(inputs.tagged.tag_ids if inputs.tagged else ())}
    if tag_map and tags.isdisjoint(tag_map.values()) and tag_map.keys().isdisjoint(USUAL_TAGS):
        log.warning(f"--tag-map changed no tag in training: nothing has {sample(list(tag_map))}")


def record_of(method: str, settings: dict[str, Any], inputs: Inputs) -> dict[str, Any]:
    column = {"tag_column": inputs.tag_column} if inputs.tag_column else {}
    return {"hmmtag": hmmtag.__version__, "method": method, "settings": settings, "inputs": inputs.record(), **column}
