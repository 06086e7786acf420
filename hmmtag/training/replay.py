"""The recipe that trains a model again, from the inputs that can be found and what the model keeps of the rest.

A recorded file that the user has not named is used only if it is the very one: its namesake may be anything.
"""

import logging
import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from hmmtag.common.answer_hashes import hash_of
from hmmtag.common.files import name_in_output, same_file
from hmmtag.common.stages import quietly
from hmmtag.common.text import plural
from hmmtag.common.words import lower_case
from hmmtag.errors import HmmtagError
from hmmtag.model.hmm import Kind
from hmmtag.model.lexicon import Lexicon
from hmmtag.model.words.model import WordModel
from hmmtag.reading.checked import CheckedSentence, read_checked, words_in
from hmmtag.reading.lexicons import LexiconReading
from hmmtag.training.words.estimate.word_features import kept_dictionaries

from .answers import NOUNS, Source, sources_in
from .job import read_inputs
from .recipe import CORPORA, WORD_LISTS, Inputs, Recipe, answer_file
from .settings import Settings

log = logging.getLogger("hmmtag")

_SAME_TEXT_SHARE = 0.9  # of the training text's size; with less at hand, training anew would lose what it taught
_RECIPE_KEYS = ("method", "settings", "hyperparameters", "inputs", "files")
_ADAPTED = "the model is adapted instead, as by --init"
_IF_GONE = {
    "lexicon": "retraining uses the entries that the model keeps, which have no counts",
    "dictionary": "retraining uses the copy that the model keeps",
    "dev": "retraining keeps the last iteration",
}
_REVIEW_OPTIONS = ("lexicon", "tagged", "checked", "corrections")


class RecordedAnswers:
    """The files that hold a model's answers of one kind, beside those that the user names now."""

    def __init__(self, record: Mapping[str, Any], role: str, named: Sequence[Any], folders: Sequence[Path]) -> None:
        self._role, self._sources = role, sources_in(record, role)
        self.held = record.get("held", {}).get(role)
        recorded: list[Any] = []
        for source in [] if self.held else self._sources:
            path = located(source["path"], folders) if source["path"] else None
            if path and not any(same_file(path, file.path) for file in (*named, *recorded)):
                recorded.append(replace(answer_file(role, source), path=path))
                if not self._is_edited_copy(recorded[-1], source):
                    raise _not_the_same([path], role)
        self._files = [*recorded, *named]

    @property
    def files(self) -> list[Any]:
        """Those that are there so far. A later one overrules an earlier one."""
        return [file for file in self._files if Path(file.path).exists()]

    def lacking(self) -> list[Source]:
        """Return the model's sources, each with only the answers that no file has and that no one took back."""
        present = {code for file in self.files for code in self._hashes(file)}
        found = []
        for source in self._sources:
            namesakes = [file for file in self._files if Path(file.path).name == Path(source["path"]).name]
            lost = [code for code in source["hashes"] if code not in present]
            if lost and not any(Path(file.path).exists() and self._is_edited_copy(file, source) for file in namesakes):
                found.append(source | {"hashes": lost})
        return found

    def _is_edited_copy(self, file: Any, source: Source) -> bool:
        """A file of answers grows, and loses those that were taken back. One with only other answers is another."""
        hashes = self._hashes(file)
        return not (hashes and source["hashes"] and hashes.isdisjoint(source["hashes"]))

    def _hashes(self, file: Any) -> set[str]:
        if not Path(file.path).stat().st_size:
            return set()
        with quietly():
            if self._role == "checked":
                return {hash_of(words_in(found)) for _, sentences in read_checked(file, {}, ()) for found in sentences}
            reading = LexiconReading(None, file)
        return {hash_of([word]) for word in (*reading.words, *reading.undone)}


class Replay:
    """`given` are the inputs that the user names now. They hold a corpus of `tokens`, and replace the recorded ones.

    The recipe has no answers: those are read from their files at each retraining.
    """

    def __init__(
        self, model: WordModel, given: Inputs, tokens: int, folders: Sequence[Path], lacking: dict[str, list[Source]]
    ) -> None:
        """`lacking` are the model's answers that are in no file at hand."""
        self._model, self._given, self._folders = model, given, folders
        own = {key: value for key, value in model.training.items() if key in _RECIPE_KEYS}
        self._record = model.training.get("stands_in_for", own)
        self.recorded = Recipe.of_record(self._record | {"tag_map": model.training.get("tag_map"), "answers": {}})
        digests = self._record.get("inputs", {})
        used = {role.split()[0] for role in digests}

        wanted = [role for role in (*CORPORA, *WORD_LISTS, "init") if role in used and not getattr(given, role)]
        if "corpus" not in wanted and tokens < _SAME_TEXT_SHARE * digests.get("corpus", {}).get("tokens", 0):
            wanted.append("corpus")
        if self.recorded.supervised and given.corpus:
            wanted = []
        found = {role: files for role in wanted if (files := self._located(role))}
        self.missing = [role for role in wanted if role not in found and role not in _IF_GONE]
        kept: dict[str, Any] = {
            "lexicon": _lexicon_before_answers(model) if "lexicon" in wanted and "lexicon" not in found else None,
            "dictionary": kept_dictionaries(model) or None,
            "tag_map": self.recorded.inputs.tag_map,
        }
        inputs = replace(given, **{role: value for role, value in kept.items() if not getattr(given, role)} | found)
        self.inputs = inputs

        lacks_text = bool(self.missing or self.recorded.supervised) and given.tagged is None
        self.adapts = lacks_text or "init" in self.missing or bool(lacking)
        for role, sources in lacking.items():
            names = ", ".join(name_in_output(source["path"]) for source in sources if source["path"])
            count = plural(sum(len(source["hashes"]) for source in sources), NOUNS[role])
            log.warning(f"{names or 'no file'}: had {count} of the model's, now not at hand; {_ADAPTED}")
        if self.adapts:
            textbook = model.kind is Kind.TEXTBOOK
            settings = Settings.of(textbook=textbook, order=self.recorded.settings.order if model.training else None)
            inputs = replace(given, init=model, tag_map=inputs.tag_map)
            stands_in_for = self._record | {"answers": lacking}
            self.recipe = replace(self.recorded, supervised=False, inputs=inputs, settings=settings)
            self.recipe = replace(self.recipe, stands_in_for=stands_in_for)
        else:
            self.recipe = replace(self.recorded, supervised=False, inputs=inputs)
        self._found = found

    def verify(self, named: Sequence[Any] = (), checked: Sequence[CheckedSentence] = ()) -> None:
        """Stop if a file that was found, and is not among the `named` ones, is not what the model was trained on."""
        unnamed = [
            role
            for role in self._found
            if not all(any(same_file(file.path, other.path) for other in named) for file in self.inputs.files(role))
        ]
        if not unnamed:
            return
        # Answers help to split prose, so they are needed to read it as it was read.
        inputs = replace(self.inputs, corrections=self._model.corrected_entries or None, checked=checked or None)
        with quietly():
            data = read_inputs(replace(self.recorded, inputs=inputs), 1)
            digests = data.digests() | ({"dev": data.read_dev(self._found["dev"])[1]} if "dev" in self._found else {})
        recorded = self._record.get("inputs", {})
        changed = {name.split()[0] for name in {**digests, **recorded} if _hash(digests, name) != _hash(recorded, name)}
        # Each corpus is read with the words of the inputs before it, so its hash changes with theirs.
        if changed & {"init", "tagged", "lexicon", "dictionary"}:
            changed.discard("corpus")
        if roles := [role for role in unnamed if role in changed]:
            raise _not_the_same([file.path for file in self.inputs.files(roles[0])], roles[0])

    def tagged_files(self) -> list[Any] | None:
        """Return the files of the tagged text that the model learnt from, or None if some is not at hand."""
        role = "corpus" if self.recorded.supervised else "tagged"
        if "init" in self._record.get("inputs", {}):
            return None
        if role not in self._record.get("inputs", {}):
            return []
        found = self._given.files("tagged") or self._located(role)
        return found if isinstance(found, list) else None

    def _located(self, role: str) -> Any:
        files = self.recorded.inputs.files(role)
        paths = [located(file.path, self._folders) for file in files]
        if files and all(paths):
            moved = [replace(file, path=path) for file, path in zip(files, paths, strict=True)]
            return paths[0] if role == "init" else moved
        if files:
            names = ", ".join(name_in_output(os.fspath(file.path)) for file in files)
            outcome = _IF_GONE.get(role, _ADAPTED)
            log.warning(f"{names}: the model was trained with this {_described(role)}, which is gone; {outcome}")
        elif role not in _IF_GONE:
            log.warning(f"the model does not name the files of its {_described(role)}; {_ADAPTED}")
        return None


def located(path: str | os.PathLike[str], folders: Sequence[Path]) -> str | None:
    """Return a recorded file: where it was, or else under one of the folders, in case it or the model has moved."""

    def places() -> Iterator[Path]:
        yield Path(path)
        parts = Path(path).parts
        for start in range(1, len(parts)):
            yield from (folder.joinpath(*parts[start:]) for folder in folders)

    found = next((place for place in places() if os.path.exists(place)), None)  # noqa: PTH110
    if found is None:
        return None
    return os.fspath(found.relative_to(Path.cwd()) if found.is_relative_to(Path.cwd()) else found)


def _not_the_same(paths: Sequence[Any], role: str) -> HmmtagError:
    names = ", ".join(map(os.fspath, paths))
    way = f"train again, or give review --{role} {os.fspath(paths[0])}" if role in _REVIEW_OPTIONS else "train again"
    return HmmtagError(
        f"{names}: has changed from the {_described(role)} that the model was trained with, or is another file; "
        f"to use it as it is, {way}; to do without it, move it away"
    )


def _described(role: str) -> str:
    return "corpus" if role == "corpus" else f"--{role}"


def _hash(digests: dict[str, Any], name: str) -> object:
    digest = digests.get(name, {})
    return digest.get("sha256", digest.get("fingerprint"))


def _lexicon_before_answers(model: WordModel) -> Lexicon | None:
    if model.kind is Kind.TEXTBOOK:  # it keeps none
        return None
    lexicon, record = model.kept_lexicon(), model.training
    if "corrected" in record:
        answered = set(map(lower_case, model.corrected_entries))
        lexicon.entries = {word: entry for word, entry in lexicon.entries.items() if lower_case(word) not in answered}
        lexicon.entries |= {word: dict.fromkeys(tags, 0.0) for word, tags in record["corrected"].items()}
    return lexicon
