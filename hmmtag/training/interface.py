"""What the training job asks of a kind of output. words/ and gaussian/ each have one."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, Generic

from hmmtag.common.sentences import Sentences
from hmmtag.model.hmm import M
from hmmtag.reading.inputs import CorpusInput

from .e_step import Sharded, Workers
from .phases import Plan
from .recipe import Recipe


class Training(ABC, Generic[M]):
    """The training data of one kind of output, once it has been read. Nothing in it changes afterwards."""

    recipe: Recipe  # with this kind's defaults filled in
    corpus: Sharded
    tag_map: Mapping[str, str]
    induced: bool  # the tags will be the model's own invention
    tag_column: str | None
    unit = "tokens"  # of the corpus
    runs: int = 1  # of EM, of which the best is kept

    @abstractmethod
    def digests(self) -> dict[str, Any]:
        """Return each input's size and the hash of its content."""

    @abstractmethod
    def read_dev(self, dev: CorpusInput) -> tuple[list[Sentences], dict[str, Any]]:
        """Return the dev sentences, and their digest."""

    @abstractmethod
    def plan(self, run: int, workers: Workers) -> Plan[M]:
        """Initialise a run of EM: return its first model, and the steps that update it."""

    def closed_form(self) -> M | None:
        """Return the estimate from fully observed data, or None if that needs EM."""
        return None

    def record(self) -> dict[str, Any]:
        """Return what the model and its checkpoints record besides the recipe."""
        return {}
