"""A person's answers live in their own files. A model records only where those were, and a hash of each answer.

So training can tell that the model which it is about to replace was taught something that the new one will lack.
"""

import logging
import os
from collections.abc import Collection, Iterable, Mapping
from typing import Any

from hmmtag.common.answer_hashes import hash_of
from hmmtag.common.files import StrPath, is_stream, name_in_output, same_file
from hmmtag.common.overwriting import is_forced
from hmmtag.common.text import plural
from hmmtag.errors import HmmtagError
from hmmtag.model.file.store import record_with_answers
from hmmtag.reading.inputs import CorpusFile, LexiconFile

from .recipe import ANSWERS, file_record

log = logging.getLogger("hmmtag")

USUAL_FILES = {"checked": "checked.csv", "corrections": "fixes.tsv"}
NOUNS = {"checked": "checked sentence", "corrections": "answer"}

Source = dict[
    str, Any
]  # a file's `path`, which is empty if there is none, its options, and the `hashes` of its answers


def source_record(given: object, items: Iterable[Iterable[str]]) -> Source:
    """`items` are the words of each sentence that was checked, or each answered word by itself."""
    is_file = isinstance(given, CorpusFile | LexiconFile) and not is_stream(given.path)
    named = file_record(given) if is_file else {"path": ""}  # type: ignore[arg-type]
    return named | {"hashes": list(map(hash_of, items))}


def sources_in(record: Mapping[str, Any], role: str) -> list[Source]:
    """Return a model's sources of answers, with those of the model that it was adapted from."""
    records = record.get("stands_in_for", {}), record
    return [source for one in records for source in one.get("answers", {}).get(role, ())]


def hashes_in(record: Mapping[str, Any], role: str) -> set[str]:
    return {code for source in sources_in(record, role) for code in source["hashes"]}


def keep_answers_of(path: StrPath, record: Mapping[str, Any], force: bool = False) -> None:
    """Refuse to replace a model that had answers which the new one, with this record, lacks."""
    old = record_with_answers(path)
    held = {
        role: answers for role, answers in old.get("held", {}).items() if answers != record.get("held", {}).get(role)
    }
    causes, options = [], []
    for role in ANSWERS:
        lacking, files = _lacking(old, record, role, is_held=role in held)
        # The model may be the only place that still has these.
        if role in held and (lacking or not all(source["path"] for source in sources_in(record, role))):
            wanted = lacking | (hashes_in(old, role) & hashes_in(record, role))
            write_out(role, held[role], wanted, USUAL_FILES[role])
            files = [USUAL_FILES[role]]
        if lacking:
            causes.append(plural(len(lacking), NOUNS[role]))
            options += [f"--{role} {name}" for name in files]
    if causes and not (force or is_forced()):
        raise HmmtagError(
            f"{path}: was taught {' and '.join(causes)} that this run lacks; "
            f"to keep them, train with train-em {' '.join(options)}, or give --force to do without"
        )


def _lacking(old: Mapping[str, Any], new: Mapping[str, Any], role: str, is_held: bool) -> tuple[set[str], list[str]]:
    """Return the hashes of the lost answers, and their files. A file that is read again may have been edited."""
    kept, read = hashes_in(new, role), [source["path"] for source in sources_in(new, role) if source["path"]]
    lacking, files = set[str](), []
    for source in sources_in(old, role):
        path, lost = source["path"], set(source["hashes"]) - kept
        is_in_a_program = not path and not is_held
        if lost and not is_in_a_program and not (path and any(same_file(path, other) for other in read)):
            lacking |= lost
            files.append(name_in_output(path))
    return lacking, list(dict.fromkeys(files))


def write_out(role: str, held: Any, hashes: Collection[str], name: StrPath) -> None:
    """Add these of the answers that an old model holds to a person's file, unless that has them."""
    from hmmtag.formats.corpora.checked_file import CheckedFile
    from hmmtag.formats.lexicons.corrections import CorrectionsFile

    if role == "checked":
        sheet = CheckedFile(os.fspath(name))
        with sheet.locked(waits=True):
            count = sheet.add_missing([tokens for tokens in held if hash_of(row[0] for row in tokens) in hashes])
    else:
        file = CorrectionsFile(os.fspath(name))
        with file.locked(waits=True):
            count = file.add_missing({word: cells for word, cells in held.items() if hash_of([word]) in hashes})
    if count:
        log.warning(f"the model held {plural(count, NOUNS[role])}, now written to {name}; keep that file")
