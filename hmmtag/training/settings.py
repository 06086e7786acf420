"""What a run of EM is given."""

import math
import re
from dataclasses import asdict, dataclass
from typing import Any

from hmmtag import limits
from hmmtag.errors import UsageError
from hmmtag.model.hmm import Model
from hmmtag.model.lexicon import Lexicon

from .corpus import Corpus
from .token_classes import KINDS, NO_TAG

# Iterations and tolerance. The default model is at its best long before its likelihood stops rising.
DEFAULT_STOP = (30, 3e-4)
TEXTBOOK_STOP = (200, 1e-7)


@dataclass(frozen=True)
class Settings:
    """Everything but the inputs that decides the result."""

    textbook: bool
    order: int
    end_state: bool
    arc_emissions: bool
    states: int | None
    seed: int
    restarts: int
    iterations: int
    tolerance: float
    freeze: str | None
    tie: list[list[str]]
    punctuation_tag: str | None = None
    number_tag: str | None = None
    name_tag: str | None = None

    @property
    def class_tags(self) -> tuple[str | None, ...]:
        return self.punctuation_tag, self.number_tag, self.name_tag

    def record(self) -> dict[str, Any]:
        """As JSON values. Options that version 1 lacked are left out unless given, so its checkpoints still match."""
        return {name: value for name, value in asdict(self).items() if value or not name.endswith("_tag")}

    def check(self, guided: bool) -> None:
        """`guided` tells whether there is a lexicon, tagged text or a model to start from."""
        induces = self.states is not None
        _require(guided or induces, "train-em needs at least one of --lexicon, --tagged, --init and --states")
        _require(not (guided and induces), "--states does not go with --lexicon, --tagged or --init")
        _require(self.states is None or 1 <= self.states <= limits.TAGS, f"--states must be from 1 to {limits.TAGS:,}")
        _require(self.restarts >= 1, "--restarts must be at least 1")
        _require(self.restarts == 1 or induces, "--restarts needs --states: every other start is the same each time")
        _require(0 <= self.seed < 1 << 32, "--seed must be from 0 to 4294967295")
        _require(self.iterations >= 0, "--iterations must be from 0 up")
        _require(0 <= self.tolerance < math.inf, "--tolerance must be from 0 up")
        _require(self.freeze in (None, "transitions", "emissions"), "--freeze must be transitions or emissions")
        _require(
            not self.arc_emissions or self.freeze != "emissions", "--arc-emissions needs emissions that are not frozen"
        )
        for kind, tag in zip(KINDS, self.class_tags, strict=True):
            added = tag not in (None, NO_TAG)
            _require(
                not added or not (self.textbook or induces), f"--{kind}-tag does not go with --textbook or --states"
            )
            _require(
                tag is None or bool(re.fullmatch(r"(?!_$)\S([^\t\n\r]*\S)?", tag)), f"--{kind}-tag needs a tag, or none"
            )
        _require(all(len(set(group)) > 1 for group in self.tie), "--tie needs two tags or more, as in --tie NOUN,PROPN")
        _require(not self.tie or self.freeze != "transitions", "--tie does not go with --freeze transitions")


def checked_order(order: int | None, default: int) -> int:
    _require(order in (None, 1, 2), f"the order must be 1 or 2, not {order}")
    return order or default


def _require(holds: bool, message: str) -> None:
    if not holds:
        raise UsageError(message)


@dataclass(frozen=True)
class Inputs:
    """The corpora share one numbering of words: `init`'s, then the tagged text's, the raw text's and the lexicon's."""

    corpus: Corpus
    lexicon: Lexicon | None
    tagged: Corpus | None
    init: Model | None
    formats: frozenset[str] = frozenset()  # of the raw text's files

    @property
    def induced(self) -> bool:
        """Whether the tags will be the model's own invention."""
        return bool(self.init.training.get("induced")) if self.init else not (self.lexicon or self.tagged)
