"""What the training job asks of a kind of emission."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any, Generic

from hmmtag.common.sentences import Sentences
from hmmtag.model.hmm import M
from hmmtag.reading.inputs import CorpusInput

from .e_step import Expectation, Sharded, Workers
from .phases import Plan
from .recipe import Recipe


class Emissions(ABC, Generic[M]):
    """A kind of output with its training data. It owns its likelihood, its sufficient statistics and its M-step.

    A subclass's constructor reads the inputs, and sets the attributes below.
    """

    recipe: Recipe  # with this kind's defaults filled in
    corpus: Sharded
    tag_map: Mapping[str, str]
    induced: bool  # the tags will be the model's own invention
    tag_column: str | None
    unit = "tokens"  # of the corpus
    runs: int = 1  # of EM, of which the best is kept

    def __init__(self, threads: int | None, workers_for: Callable[[Sharded], Workers]) -> None:
        self.threads, self._workers_for = threads, workers_for

    @cached_property
    def workers(self) -> Workers:
        return self._workers_for(self.corpus)

    @abstractmethod
    def digests(self) -> dict[str, Any]:
        """By input, its size and the hash of its content."""

    @abstractmethod
    def read_dev(self, dev: CorpusInput) -> tuple[list[Sentences], dict[str, Any]]:
        """The sentences, and their digest."""

    @abstractmethod
    def initialise(self, run: int) -> Plan[M]: ...

    @abstractmethod
    def e_step(self, model: M) -> Expectation[Any]: ...

    @abstractmethod
    def m_step(self, model: M, statistics: Any) -> M: ...

    def closed_form(self) -> M | None:
        """The estimate from fully observed data, if that needs no EM."""
        return None

    def record(self) -> dict[str, Any]:
        """What the model and its checkpoints record besides the recipe."""
        return {}

    def finish(self, model: M, iteration: int | None) -> M:
        """The model of that iteration, with what it keeps besides its parameters."""
        return model

    def keep_tags_of(self, model: M) -> None:
        """Train for the tagset of a checkpoint that an earlier release began."""

    def converted_digests(self, digests: dict[str, Any], version: int) -> dict[str, Any]:
        """Those of a checkpoint of an earlier release, as today's would be if the inputs are the same."""
        return digests

    def rebased(self, model: M, plan: Plan[M]) -> M:
        """A model that an earlier release's Baum-Welch gave, as one from which this plan's can go on."""
        return model
