"""The options of a training run: as a caller gives them, and as they are settled."""

import logging
import math
import operator
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

from hmmtag import limits
from hmmtag.errors import UsageError
from hmmtag.model.hmm import Kind
from hmmtag.model.words.model import WordModel

from .emissions.words.lexicon.token_classes import KINDS, NO_TAG, USUAL_TAGS

log = logging.getLogger("hmmtag")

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

    @property
    def state_names(self) -> list[str]:
        """Of the tags that --states induces."""
        return [f"S{state:0{len(str(self.states))}}" for state in range(1, (self.states or 0) + 1)]

    def with_mapped_class_tags(self, tag_map: Mapping[str, str]) -> "Settings":
        """A map that renames PUNCT, NUM or PROPN also names the tag of that class."""
        punctuation, number, name = (
            requested or (NO_TAG if tag_map.get(usual) == "_" else tag_map.get(usual))
            for requested, usual in zip(self.class_tags, USUAL_TAGS, strict=True)
        )
        return replace(self, punctuation_tag=punctuation, number_tag=number, name_tag=name)

    def record(self) -> dict[str, Any]:
        """As JSON values. Options that version 1 lacked are left out unless given, so its checkpoints still match."""
        return {name: value for name, value in asdict(self).items() if value or not name.endswith("_tag")}


@dataclass(frozen=True, kw_only=True)
class Options:
    """As given. None stands for the default, which may depend on the other options and on the model to start from."""

    textbook: bool = False
    order: int | None = None
    end_state: bool = True
    arc_emissions: bool = False
    states: int | None = None
    seed: int | None = None
    restarts: int = 1
    iterations: int | None = None
    tolerance: float | None = None
    freeze: str | None = None
    tie: Iterable[Sequence[str]] = ()
    punctuation_tag: str | None = None
    number_tag: str | None = None
    name_tag: str | None = None

    def settled(self, init: WordModel | None, guided: bool) -> Settings:
        """`guided` tells whether there is a lexicon, tagged text or a model to start from."""
        textbook = bool(self.textbook)
        iterations, tolerance = TEXTBOOK_STOP if textbook else DEFAULT_STOP
        keeps_order = init is not None and (textbook or init.kind is Kind.SMOOTHED)
        has_arcs = init is not None and init.kind is Kind.TEXTBOOK and init.previous_tag_counts is not None
        settings = Settings(
            textbook=textbook,
            order=checked_order(self.order, init.order if init and keeps_order else 1 if textbook else 2),
            end_state=init.has_end if init else bool(self.end_state),
            arc_emissions=textbook and (bool(self.arc_emissions) or (has_arcs and self.freeze != "emissions")),
            states=None if self.states is None else whole("--states", self.states),
            seed=whole("--seed", self.seed or 0),
            restarts=whole("--restarts", self.restarts),
            iterations=iterations if self.iterations is None else whole("--iterations", self.iterations),
            tolerance=tolerance if self.tolerance is None else float(self.tolerance),
            freeze=self.freeze,
            tie=[list(map(str, group)) for group in self.tie],
            punctuation_tag=self.punctuation_tag,
            number_tag=self.number_tag,
            name_tag=self.name_tag,
        )
        _check(settings, guided)
        for idle, message in (
            (settings.end_state and not self.end_state, "--no-end-state is ignored: the --init model has an end state"),
            (self.seed is not None and self.states is None, "--seed is ignored: only --states starts at random"),
            (self.arc_emissions and not textbook, "--arc-emissions is ignored: the default model always has them"),
            (self.tolerance is not None and not settings.iterations, "--tolerance is ignored with --iterations 0"),
            (settings.freeze and not settings.iterations, "--freeze is ignored with --iterations 0"),
        ):  # fmt: skip
            if idle:
                log.warning(message)
        return settings


def _check(settings: Settings, guided: bool) -> None:
    states, freeze = settings.states, settings.freeze
    induces = states is not None
    _require(guided or induces, "train-em needs at least one of --lexicon, --tagged, --init and --states")
    _require(not (guided and induces), "--states does not go with --lexicon, --tagged or --init")
    _require(states is None or 1 <= states <= limits.TAGS, f"--states must be from 1 to {limits.TAGS:,}")
    _require(settings.restarts >= 1, "--restarts must be at least 1")
    _require(settings.restarts == 1 or induces, "--restarts needs --states: every other start is the same each time")
    _require(0 <= settings.seed < 1 << 32, "--seed must be from 0 to 4294967295")
    _require(settings.iterations >= 0, "--iterations must be from 0 up")
    _require(0 <= settings.tolerance < math.inf, "--tolerance must be from 0 up")
    _require(freeze in (None, "transitions", "emissions"), "--freeze must be transitions or emissions")
    _require(not settings.arc_emissions or freeze != "emissions", "--arc-emissions needs emissions that are not frozen")
    for kind, tag in zip(KINDS, settings.class_tags, strict=True):
        added = tag not in (None, NO_TAG)
        _require(
            not added or not (settings.textbook or induces), f"--{kind}-tag does not go with --textbook or --states"
        )
        _require(
            tag is None or (isinstance(tag, str) and bool(re.fullmatch(r"(?!_$)\S([^\t\n\r]*\S)?", tag))),
            f"--{kind}-tag needs a tag, or none",
        )
    _require(all(len(set(group)) > 1 for group in settings.tie), "--tie needs two tags or more, as in --tie NOUN,PROPN")
    _require(not settings.tie or freeze != "transitions", "--tie does not go with --freeze transitions")


def whole(name: str, value: Any) -> int:
    """A plain int, from any kind of integer."""
    try:
        return int(operator.index(value))
    except TypeError:
        raise UsageError(f"{name} must be a whole number, not {value!r}") from None


def checked_order(order: int | None, default: int) -> int:
    _require(order in (None, 1, 2), f"the order must be 1 or 2, not {order}")
    return int(order or default)


def _require(holds: bool, message: str) -> None:
    if not holds:
        raise UsageError(message)
