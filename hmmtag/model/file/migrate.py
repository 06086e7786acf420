"""The door for old files: a document of an earlier format version becomes one of today's.

Nothing else in hmmtag asks which version a file had. The parameters need no change, since every version only added
optional sections to them. docs/model-file.md has the table of versions.
"""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from hmmtag.common.answer_hashes import hash_of
from hmmtag.errors import HmmtagError

from .provenance import DAMAGED, check_training, fits

VERSION = 5

Document = dict[str, Any]

_OLD_ANSWERS = {"checked?": [[(str, str, str)]], "corrections?": {"*": [str]}, "corrections_from?": {"*": [str]}}


def migrated(document: Any, folder: Path) -> Document:
    """Return a model's document in today's version. `folder` is where its file lies."""
    if not isinstance(document, dict) or document.get("format") != "hmmtag":
        raise HmmtagError('is JSON but not an hmmtag model: it lacks "format": "hmmtag"')
    version = document.get("version")
    if type(version) is not int or version < 1:
        raise HmmtagError(f'has no valid version; write "version": {VERSION}')
    if version > VERSION:
        raise HmmtagError(f"has format version {version}, newer than this hmmtag reads ({VERSION}); upgrade hmmtag")
    return document if version == VERSION else _upgraded(document, folder)


def _upgraded(document: Document, folder: Path) -> Document:
    document = document | {"version": VERSION}
    if isinstance(document.get("checkpoint"), dict):
        # Its release had another prior, tokeniser or vocabulary, so its run cannot simply be continued.
        document["checkpoint"] = document["checkpoint"] | {"as_init": True}
    if "training" not in document:
        return document
    check_training(document["training"])
    if not fits(document["training"], _OLD_ANSWERS):
        raise HmmtagError(DAMAGED)
    document = _with_sections_of_the_record(document)
    record = _with_files(document["training"], document.get("tag_column"), folder)
    if "stands_in_for" in record:
        record["stands_in_for"] = _with_files(record["stands_in_for"], document.get("tag_column"), folder)
    # Its networks were fitted to the features of its release, so training it again takes today's.
    record.get("hyperparameters", {}).pop("prior_networks", None)
    if record.get("corrections") and "checkpoint" not in document:
        # The lexicon's hash was taken after the corrections, so its file could not be known again.
        record["files"].pop("lexicon", None)
    return document | {"training": _with_answers_held(record, folder)}


def _with_sections_of_the_record(document: Document) -> Document:
    """Copy out of the record what decides answers."""
    record = document["training"]
    sections = {key: record[key] for key in ("induced", "tag_column") if record.get(key)}
    if "guesser" in document and record.get("corrections"):
        answers = record["corrections"].items()
        sections["corrected_entries"] = ["\t".join([word, *_tags_in(cells, document)]) for word, cells in answers]
    return sections | document


def _tags_in(cells: list[str], document: Document) -> list[str]:
    """An answer's last cell may give a lemma, as `=go`."""
    return [cell for cell in cells if not cell.startswith("=") or cell in document.get("tags", ())]


def _with_files(record: Document, tag_column: str | None, folder: Path) -> Document:
    """Versions 1 and 2 named only the corpora, and versions 3 and 4 kept paths as they had been typed."""
    files = record.get("files")
    if files is None:
        files = {}
        for role in ("corpus", "tagged", "dev"):
            names = record.get("inputs", {}).get(role, {}).get("files", [])
            options = {"tag_column": tag_column} if tag_column and role != "corpus" else {}
            if names and {"sentences", "stdin"}.isdisjoint(names):
                files[role] = [{"path": name, **options} for name in names]
    files = {role: [file | {"path": _found(file["path"], folder)} for file in named] for role, named in files.items()}
    return record | {"files": files}


def _found(path: str, folder: Path) -> str:
    """A typed path was relative to a working folder that was not recorded."""
    return os.path.abspath(path if os.path.lexists(path) else folder / path)  # noqa: PTH100


def _with_answers_held(record: Document, folder: Path) -> Document:
    """Up to version 4 a model held a person's answers. They stay under `held` until they are written to files."""
    record = dict(record)
    held = {role: answers for role in ("checked", "corrections") if (answers := record.pop(role, None))}
    words_by_file = record.pop("corrections_from", {})
    if not held:
        return record

    def source(path: str, items: Iterable[Iterable[str]]) -> Document:
        return {"path": path and _found(path, folder), "hashes": list(map(hash_of, items))}

    sources = {}
    if "checked" in held:
        sources["checked"] = [source("", ([token[0] for token in sentence] for sentence in held["checked"]))]
    if "corrections" in held:
        in_files = {word for words in words_by_file.values() for word in words}
        words_by_file = {"": [word for word in held["corrections"] if word not in in_files], **words_by_file}
        sources["corrections"] = [source(name, zip(words)) for name, words in words_by_file.items() if words]
    return record | {"answers": sources, "held": held}
