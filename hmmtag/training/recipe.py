"""Everything that decides a model: settings, hyperparameters and inputs. A model records it, to be replayed."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any

from hmmtag.common.files import StrPath, is_stream
from hmmtag.errors import HmmtagError
from hmmtag.model.file.provenance import DAMAGED
from hmmtag.model.hmm import Model
from hmmtag.model.lexicon import Lexicon
from hmmtag.reading.inputs import (
    CorpusFile,
    CorpusInput,
    LexiconFile,
    LexiconInput,
    TagMapInput,
    corpus_files,
    lexicon_sources,
)
from hmmtag.version import __version__

from .hyperparameters import Hyperparameters
from .settings import Settings

CORPORA, WORD_LISTS = ("corpus", "tagged", "dev"), ("lexicon", "dictionary")
ANSWERS = {"checked": CorpusFile, "corrections": LexiconFile}  # a person's, which a model records by their hashes


@dataclass(frozen=True, kw_only=True)
class Inputs:
    """What there is to learn from, as the caller gave it. In a recorded recipe, what was not a file is None."""

    corpus: CorpusInput = ()
    tagged: CorpusInput | None = None
    checked: CorpusInput | None = None
    dev: CorpusInput | None = None
    lexicon: LexiconInput | Lexicon | None = None
    dictionary: LexiconInput | list[Lexicon] | None = None
    corrections: LexiconInput | None = None
    tag_map: TagMapInput | None = None
    init: Model | StrPath | None = None

    def files(self, role: str) -> list[Any]:
        """The files of one input. There are none unless all of it can be read again."""
        given = getattr(self, role)
        items = (corpus_files(given) or []) if role in (*CORPORA, "checked") else lexicon_sources(given)
        lasting = all(isinstance(item, CorpusFile | LexiconFile) and not is_stream(item.path) for item in items)
        return items if lasting else []


@dataclass(frozen=True, kw_only=True)
class Recipe:
    supervised: bool = False
    inputs: Inputs
    settings: Settings
    hyperparameters: Hyperparameters = field(default_factory=Hyperparameters)
    stands_in_for: Mapping[str, Any] | None = None  # the record of a recipe whose inputs were not at hand

    @staticmethod
    def of(supervised: bool, measure: Any = None, **options: Any) -> "Recipe":
        """From the options of train-em or train-supervised, under their names in Python."""
        inputs = {declared.name: options.pop(declared.name) for declared in fields(Inputs) if declared.name in options}
        return Recipe(supervised=supervised, inputs=Inputs(**inputs), settings=Settings.of(measures=measure, **options))

    def record(self, digests: Mapping[str, Any], tag_map: Mapping[str, str]) -> dict[str, Any]:
        """As a model's `training` section. `digests` describe the inputs as they were read."""
        files = {role: list(map(file_record, self.inputs.files(role))) for role in (*CORPORA, *WORD_LISTS, "init")}
        settings = self.settings.record()
        if self.supervised and not self.settings.measures:
            settings = {name: value for name, value in settings.items() if name not in _ONLY_EM}
        return {
            "hmmtag": __version__,
            "method": "supervised" if self.supervised else "em",
            "settings": settings,
            "hyperparameters": self.hyperparameters.record(),
            "inputs": dict(digests),
            "files": {role: named for role, named in files.items() if named},
            **({"tag_map": dict(tag_map)} if tag_map else {}),
            **({"stands_in_for": dict(self.stands_in_for)} if self.stands_in_for else {}),
        }

    @staticmethod
    def of_record(record: Mapping[str, Any]) -> "Recipe":
        files = record.get("files", {})
        try:
            inputs: dict[str, Any] = {role: [CorpusFile(**file) for file in files.get(role, ())] for role in CORPORA}
            inputs |= {role: [LexiconFile(**file) for file in files.get(role, ())] for role in WORD_LISTS}
            inputs["init"] = files["init"][0]["path"] if files.get("init") else None
            inputs["tag_map"] = record.get("tag_map")
            for role in ANSWERS:
                sources = [source for source in record.get("answers", {}).get(role, []) if source["hashes"]]
                named = [answer_file(role, source) for source in sources if source["path"]]
                inputs[role] = record.get("held", {}).get(role) or (named if len(named) == len(sources) else None)
            return Recipe(
                supervised=record.get("method") != "em",
                inputs=Inputs(**{role: given for role, given in inputs.items() if given}),
                settings=Settings.from_record(record.get("settings", {})),
                hyperparameters=Hyperparameters.from_record(record.get("hyperparameters", {})),
            )
        except (TypeError, ValueError, OverflowError):
            raise HmmtagError(DAMAGED) from None


_ONLY_EM = ("arc_emissions", "states", "seed", "restarts", "iterations", "tolerance", "freeze", "tie")


def answer_file(role: str, source: Mapping[str, Any]) -> CorpusFile | LexiconFile:
    """Return the file of a recorded source of answers."""
    try:
        file: CorpusFile | LexiconFile = ANSWERS[role](**{key: source[key] for key in source if key != "hashes"})
    except (TypeError, ValueError):
        raise HmmtagError(DAMAGED) from None
    return file


def file_record(file: CorpusFile | LexiconFile) -> dict[str, Any]:
    """Return a file's absolute path, and the options that were set for it."""
    options = {
        declared.name: value
        for declared in fields(file)[1:]
        if (value := getattr(file, declared.name)) != declared.default
    }
    options = {
        name: value if isinstance(value, str | bool) else list(value) if name == "tier" else int(value)
        for name, value in options.items()
    }
    return {"path": os.fsencode(os.path.abspath(file.path)).decode(errors="replace"), **options}  # noqa: PTH100
