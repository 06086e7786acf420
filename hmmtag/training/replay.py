"""The recipe that trains a model again, from the inputs that can be found and what the model keeps of the rest."""

import logging
import os
from collections.abc import Sequence
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import Any

from hmmtag.common.stages import quietly
from hmmtag.common.words import lower_case
from hmmtag.errors import HmmtagError
from hmmtag.model.hmm import Kind
from hmmtag.model.lexicon import Lexicon
from hmmtag.model.words.model import WordModel

from .job import read_inputs
from .recipe import CORPORA, WORD_LISTS, Inputs, Recipe
from .settings import Settings
from .words.features import kept_dictionaries

log = logging.getLogger("hmmtag")

_SAME_TEXT_SHARE = 0.9  # of the training text's size; with less at hand, training anew would lose what it taught
_RECIPE_KEYS = ("method", "settings", "hyperparameters", "inputs", "files")
_ADAPTED = "the model is adapted instead, as by --init"
_IF_GONE = {
    "lexicon": "retraining uses the entries that the model keeps, which have no counts",
    "dictionary": "retraining uses the copy that the model keeps",
    "dev": "retraining keeps the last iteration",
}


class Replay:
    """`given` are the inputs that the user names now. They hold a corpus of `tokens`, and outrank the recorded ones."""

    def __init__(self, model: WordModel, given: Inputs, tokens: int, folders: Sequence[Path]) -> None:
        self._given, self._folders = given, folders
        self._record = {key: value for key, value in model.training.items() if key in _RECIPE_KEYS}
        self._record = model.training.get("stands_in_for", self._record)
        self._recorded = Recipe.of_record(model.training | {"files": None} | self._record, model.tag_column)
        digests = self._record.get("inputs", {})
        used = {role.split()[0] for role in digests}
        enough = tokens >= _SAME_TEXT_SHARE * digests.get("corpus", {}).get("tokens", 0)
        wanted = [role for role in (*CORPORA, *WORD_LISTS, "init") if role in used and not getattr(given, role)]
        wanted = [] if self._recorded.supervised else wanted + ["corpus"] * (not enough)
        found: dict[str, Any] = {role: files for role in wanted if (files := self._located(role, folders))}
        kept: dict[str, Any] = {
            "lexicon": _lexicon_before_answers(model) if "lexicon" in wanted and "lexicon" not in found else None,
            "dictionary": kept_dictionaries(model) or None,
            "tag_map": given.tag_map or self._recorded.inputs.tag_map,
            "corrections": self._recorded.inputs.corrections,
            "checked": self._recorded.inputs.checked,
        }
        inputs = replace(given, **{role: value for role, value in kept.items() if not getattr(given, role)} | found)
        lacking = {"corpus", "tagged", "init"}.intersection(wanted) - set(found)
        self.adapts = "init" in lacking or ((bool(lacking) or self._recorded.supervised) and given.tagged is None)
        self.recipe = replace(self._recorded, supervised=False, inputs=inputs)
        if not self.adapts and not self._recorded.supervised:
            self.adapts = not self._report_changes(found, complete=len(found) == len(wanted) and not given.lexicon)
        if self.adapts:
            recorded = self._recorded.settings
            settings = Settings.of(
                textbook=model.kind is Kind.TEXTBOOK, order=recorded.order if model.training else None
            )
            inputs = replace(given, init=model, tag_map=inputs.tag_map)
            self.recipe = replace(self.recipe, inputs=inputs, settings=settings, stands_in_for=self._record)

    def tagged_files(self) -> list[Any] | None:
        """Return the files of the tagged text that the model learnt from, or None if some is not at hand."""
        role = "corpus" if self._recorded.supervised else "tagged"
        if "init" in self._record.get("inputs", {}):
            return None
        if role not in self._record.get("inputs", {}):
            return []
        found = self._given.files("tagged") or self._located(role, self._folders)
        return found if isinstance(found, list) else None

    def _located(self, role: str, folders: Sequence[Path]) -> list[Any] | str | None:
        """The recorded files, under the first of the folders that has them all; or else by their bare names."""
        files = self._recorded.inputs.files(role)
        paths = [Path(file.path) for file in files]
        for places, folder in product((paths, [Path(path.name) for path in paths]), folders) if files else ():
            moved = [replace(file, path=os.fspath(folder / name)) for file, name in zip(files, places, strict=True)]
            if all(os.path.exists(file.path) for file in moved):  # noqa: PTH110
                return moved[0].path if role == "init" else moved
        if files:
            names, outcome = ", ".join(os.fspath(file.path) for file in files), _IF_GONE.get(role, _ADAPTED)
            log.warning(f"{names}: the model was trained with this {_described(role)}, which is gone; {outcome}")
        elif role not in _IF_GONE:
            log.warning(f"the model does not name the files of its {_described(role)}; {_ADAPTED}")
        return None

    def _report_changes(self, found: dict[str, Any], complete: bool) -> bool:
        """Whether the inputs can serve. An earlier release recorded only names, so its files must be the very same."""
        recorded, has_paths = self._record.get("inputs", {}), "files" in self._record
        try:
            with quietly():
                emissions = read_inputs(self.recipe, 1)
                digests = emissions.digests() | ({"dev": emissions.read_dev(found["dev"])[1]} if "dev" in found else {})
        except HmmtagError as error:
            if has_paths:
                raise
            log.warning(f"{error}; {_ADAPTED}")
            return False
        changed = {
            name.split()[0] for name in {**digests, **recorded} if _content(digests, name) != _content(recorded, name)
        }
        # A corpus's words are numbered after those of the other inputs, so its hash changes with theirs.
        roles = sorted(changed & set(found) - {"corpus"}) or ["corpus"] * (
            "corpus" in changed and complete and has_paths
        )
        usable = has_paths or "tagged" not in roles
        for role in roles:
            names = ", ".join(os.fspath(file.path) for file in self.recipe.inputs.files(role)) or "the text"
            outcome = "retraining uses it as it is now" if usable else _ADAPTED
            log.warning(f"{names}: has changed from the {_described(role)} that the model was trained with; {outcome}")
        return usable


def _described(role: str) -> str:
    return "corpus" if role == "corpus" else f"--{role}"


def _content(digests: dict[str, Any], name: str) -> object:
    digest = digests.get(name, {})
    return digest.get("sha256", digest.get("fingerprint"))


def _lexicon_before_answers(model: WordModel) -> Lexicon | None:
    if model.kind is Kind.TEXTBOOK:  # it keeps none
        return None
    lexicon, record = model.kept_lexicon(), model.training
    if "corrected" in record:
        answered = set(map(lower_case, record.get("corrections", {})))
        lexicon.entries = {word: entry for word, entry in lexicon.entries.items() if lower_case(word) not in answered}
        lexicon.entries |= {word: dict.fromkeys(tags, 0.0) for word, tags in record["corrected"].items()}
    return lexicon
