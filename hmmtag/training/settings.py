"""The options that decide what training gives."""

import logging
import math
import operator
import re
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, fields, replace
from typing import Any

from hmmtag import limits
from hmmtag.errors import UsageError

log = logging.getLogger("hmmtag")

NO_TAG = "none"
TOKEN_CLASSES = ("punctuation", "number", "name")  # in the order of PUNCTUATION, NUMBER and NAME
USUAL_CLASS_TAGS = ("PUNCT", "NUM", "PROPN")
_LARGEST_K = 10**9
_WHOLE_NUMBERS = ("states", "seed", "restarts", "iterations")
_DEPEND_ON_INPUTS = ("order", "iterations", "tolerance")


@dataclass(frozen=True, kw_only=True)
class Settings:
    """Each field is the command line's option of that name. A kind of emission may have other defaults."""

    textbook: bool = False
    order: int = 1
    end_state: bool = True
    arc_emissions: bool = False
    states: int | None = None
    seed: int = 0
    restarts: int = 1
    iterations: int = 200
    tolerance: float = 1e-7
    freeze: str | None = None
    tie: list[list[str]] = field(default_factory=list)
    # These are recorded only if they are set.
    punctuation_tag: str | None = None
    number_tag: str | None = None
    name_tag: str | None = None
    measures: list[str] | None = None
    covariance: str | None = None
    headwords: bool | None = None  # None if training is to decide
    join_words: bool | None = None
    letters: str | None = None
    add_k: float | None = None
    given: frozenset[str] = field(default=frozenset(), compare=False)  # the fields that no default may replace

    @staticmethod
    def of(**options: Any) -> "Settings":
        """From a caller's options, where None stands for the default. Refuses those that clash."""
        values = {name: value for name, value in options.items() if value is not None}
        values |= {name: _whole(f"--{name}", values[name]) for name in _WHOLE_NUMBERS if name in values}
        _require(values.get("order", 1) in (1, 2), f"the order must be 1 or 2, not {values.get('order')}")
        plain = {"textbook": bool, "end_state": bool, "arc_emissions": bool, "order": int, "tolerance": float}
        plain |= {"headwords": bool, "join_words": bool, "letters": str, "add_k": float}
        values |= {name: kind(values[name]) for name, kind in plain.items() if name in values}
        values["tie"] = [list(map(str, group)) for group in values.get("tie", ())]
        if (measures := values.get("measures")) is not None:
            names = measures.split(",") if isinstance(measures, str) else measures
            values["measures"] = [str(name).strip() for name in names]
        settings = Settings(**values, given=frozenset(values))
        settings._check()
        return settings

    @staticmethod
    def from_record(record: Mapping[str, Any]) -> "Settings":
        defaults, names = Settings(), {declared.name for declared in fields(Settings)} - {"given"}
        chosen = [name for name in names & set(record) if record[name] != getattr(defaults, name)]
        return Settings.of(**{name: record.get(name) for name in (*chosen, *_DEPEND_ON_INPUTS)})

    def record(self) -> dict[str, Any]:
        values = asdict(self)
        always = list(values)[: list(values).index("punctuation_tag")]
        return {
            name: value for name, value in values.items() if name in always or (value is not None and name != "given")
        }

    def with_defaults(self, **defaults: Any) -> "Settings":
        return replace(self, **{name: value for name, value in defaults.items() if name not in self.given})

    @property
    def class_tags(self) -> tuple[str | None, ...]:
        return self.punctuation_tag, self.number_tag, self.name_tag

    def with_class_tags(self, tags: Mapping[str, str | None]) -> "Settings":
        """`tags` are under the classes' usual tags, and serve where none was given."""
        punctuation, number, name = (
            chosen or tags.get(usual) for chosen, usual in zip(self.class_tags, USUAL_CLASS_TAGS, strict=True)
        )
        return replace(self, punctuation_tag=punctuation, number_tag=number, name_tag=name)

    @property
    def state_names(self) -> list[str]:
        """Of the tags that --states induces."""
        return [f"S{state:0{len(str(self.states))}}" for state in range(1, (self.states or 0) + 1)]

    def check_guidance(self, guided: bool) -> None:
        """`guided` tells whether there is a lexicon, tagged text or a model to start from."""
        induces = self.states is not None
        _require(guided or induces, "train-em needs at least one of --lexicon, --tagged, --init and --states")
        _require(not (guided and induces), "--states does not go with --lexicon, --tagged or --init")

    def warn_of_ignored(self, resolved: "Settings") -> None:
        for ignored, message in (
            (resolved.end_state and not self.end_state, "--no-end-state is ignored: the --init model has an end state"),
            ("seed" in self.given and self.states is None, "--seed is ignored: only --states starts at random"),
            (self.arc_emissions and not self.textbook, "--arc-emissions is ignored: the default model always has them"),
            ("tolerance" in self.given and not resolved.iterations, "--tolerance is ignored with --iterations 0"),
            (self.freeze and not resolved.iterations, "--freeze is ignored with --iterations 0"),
        ):  # fmt: skip
            if ignored:
                log.warning(message)

    def _check(self) -> None:
        states, freeze, induces = self.states, self.freeze, self.states is not None
        _require(states is None or 1 <= states <= limits.TAGS, f"--states must be from 1 to {limits.TAGS:,}")
        _require(self.restarts >= 1, "--restarts must be at least 1")
        _require(self.restarts == 1 or induces, "--restarts needs --states: every other start is the same each time")
        _require(0 <= self.seed < 1 << 32, "--seed must be from 0 to 4294967295")
        _require(self.iterations >= 0, "--iterations must be from 0 up")
        _require(0 <= self.tolerance < math.inf, "--tolerance must be from 0 up")
        _require(freeze in (None, "transitions", "emissions"), "--freeze must be transitions or emissions")
        _require(self.covariance in (None, "diag", "full"), "--covariance must be diag or full")
        _require(
            not self.headwords or not (self.textbook or induces), "--headwords does not go with --textbook or --states"
        )
        _require(
            not re.search(r"[\w\s]", self.letters or ""), "--letters takes marks, such as an apostrophe or a colon"
        )
        if self.add_k is not None:
            _require(0 <= self.add_k <= _LARGEST_K, f"--add-k must be from 0 to {_LARGEST_K:,}")
            _require(self.textbook, "--add-k needs --textbook; the default model has smoothing of its own")
            _require(not (self.arc_emissions or self.measures), "--add-k does not go with --arc-emissions or --measure")
        arcs = self.arc_emissions and self.textbook
        _require(not arcs or freeze != "emissions", "--arc-emissions needs emissions that are not frozen")
        for kind, tag in zip(TOKEN_CLASSES, self.class_tags, strict=True):
            plain = self.textbook or induces
            _require(tag in (None, NO_TAG) or not plain, f"--{kind}-tag does not go with --textbook or --states")
            named = isinstance(tag, str) and bool(re.fullmatch(r"(?!_$)\S([^\t\n\r]*\S)?", tag))
            _require(tag is None or named, f"--{kind}-tag needs a tag, or none")
        _require(all(len(set(group)) > 1 for group in self.tie), "--tie needs two tags or more, as in --tie NOUN,PROPN")
        _require(not self.tie or freeze != "transitions", "--tie does not go with --freeze transitions")


def _whole(name: str, value: Any) -> int:
    """A plain int, from any kind of integer."""
    try:
        return int(operator.index(value))
    except TypeError:
        raise UsageError(f"{name} must be a whole number, not {value!r}") from None


def _require(holds: bool, message: str) -> None:
    if not holds:
        raise UsageError(message)
