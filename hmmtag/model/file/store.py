"""The model file: strict JSON that names its format and version. docs/model-file.md describes it."""

import contextlib
import json
import os
import re
import sys
import zlib
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, NoReturn, cast

from hmmtag import limits
from hmmtag.common.files import StrPath, is_stream, shareable_path, writing
from hmmtag.common.overwriting import protect
from hmmtag.common.stages import stage
from hmmtag.errors import HmmtagError
from hmmtag.model.hmm import Kind, Model
from hmmtag.model.words.model import WordModel
from hmmtag.segmentation.model import Segmentation

from . import packed_form, plain_form, segmentation
from .migrate import VERSION, Document, migrated
from .packing import Section
from .provenance import check_training, paths_in, with_paths

if TYPE_CHECKING:
    from hmmtag.model.series.model import SeriesModel

_PIECE_BYTES = 64 << 20


def save_model(model: Model, path: StrPath) -> None:
    write_document(to_document(model, folder_of(path)), path)


def of_words(model: Model, what: str) -> WordModel:
    if not isinstance(model, WordModel):
        raise HmmtagError(f"{what} is for a model of words, and this one is of measurements")
    return model


def load_model(path: StrPath) -> Model:
    with stage("loading the model"):
        model = from_document(read_document(path), str(path), folder_of(path))
    protect(paths_in(model.training), "a file that the model was trained on")
    return model


def folder_of(path: StrPath) -> Path:
    """Return the folder that a model's recorded paths are relative to."""
    return Path() if is_stream(path) else Path(path).parent


def to_document(model: Model, folder: Path = Path(), exact: bool = False) -> Document:
    """With `exact`, the arrays come back in the same order, which the plain form does not promise."""
    document = {"format": "hmmtag", "version": VERSION, **_encoded(model, exact)}
    if model.tag_column:
        document["tag_column"] = model.tag_column
    if model.induced:
        document["induced"] = True
    if model.training:
        document["training"] = with_paths(model.training, lambda path: shareable_path(path, folder))
    return document


def from_document(document: Any, name: str, folder: Path = Path()) -> Model:
    try:
        sections = dict(migrated(document, folder))
        for key in ("format", "version", "checkpoint"):
            sections.pop(key, None)
        training = _checked_record(sections.pop("training", {}), folder)
        prose = sections.pop("prose") if isinstance(sections.get("prose"), bool) else False
        induced = sections.pop("induced") if isinstance(sections.get("induced"), bool) else False
        tag_column = sections.pop("tag_column") if isinstance(sections.get("tag_column"), str) else None
        return replace(_decoded(sections, prose), induced=induced, tag_column=tag_column, training=training)
    except HmmtagError as error:
        raise HmmtagError(f"{name}: {error}") from None


def _checked_record(training: Any, folder: Path) -> Document:
    check_training(training)
    return with_paths(training, lambda path: os.path.abspath(folder / os.path.expanduser(path)))  # noqa: PTH100, PTH111


def record_with_answers(path: StrPath) -> Document:
    """Return the `training` section of a model that was taught a person's answers. Any other file gives nothing."""
    with contextlib.suppress(HmmtagError):
        if Path(path).is_file() and re.search(rb'"(answers|checked|corrections)"\s*:', _read_bytes(path)):
            document = migrated(read_document(path), folder_of(path))
            return _checked_record(document.get("training", {}), folder_of(path))
    return {}


def _encoded(model: Model, exact: bool) -> Document:
    if not isinstance(model, WordModel):
        from . import series_form

        return series_form.encode(cast("SeriesModel", model))
    plain = model.kind is Kind.TEXTBOOK and model.order == 1 and model.previous_tag_counts is None and not exact
    sections = plain_form.encode(model) if plain else packed_form.encode(model)
    if model.prose:
        sections["prose"] = True
    if model.word_column:
        sections["word_column"] = str(model.word_column)
    if model.text_column:
        sections["text_column"] = model.text_column
    if model.unknown_word:
        sections["unknown_word"] = [model.unknown_word]  # a string would be a comment
    if model.segmentation:
        sections["segmentation"] = segmentation.encode(model.segmentation)
    return sections


def _decoded(sections: Document, prose: bool) -> Model:
    if _has_section(sections, "measures") or _has_section(sections, "gaussians"):
        from . import series_form

        return series_form.decode(sections)
    learnt = Segmentation()
    if _has_section(sections, "segmentation"):
        learnt = segmentation.decode(Section(sections.pop("segmentation"), "segmentation"))
    unknown = sections.pop("unknown_word") if _has_section(sections, "unknown_word") else None
    column = str(sections.get("word_column"))
    word_column = int(column) if re.fullmatch("[1-9][0-9]{0,5}", column) else None
    text_column = None if _has_section(sections, "text_column") else sections.get("text_column")
    model = packed_form.decode(sections) if "vocabulary" in sections else plain_form.decode(sections)
    if unknown is not None:
        model = replace(model, unknown_word=_unknown_word(unknown, model))
    return replace(model, prose=prose, segmentation=learnt, word_column=word_column, text_column=text_column)


def _has_section(sections: Document, key: str) -> bool:
    """A string is a comment, whatever its key."""
    return not isinstance(sections.get(key, ""), str)


def _unknown_word(section: Any, model: WordModel) -> str:
    is_one_word = isinstance(section, list) and len(section) == 1 and isinstance(section[0], str)
    if not is_one_word or section[0] not in model.vocabulary.ids or model.kind is not Kind.TEXTBOOK:
        raise HmmtagError('"unknown_word" must be a list of one word that a textbook model emits, such as ["<unk>"]')
    return str(section[0])


def write_document(document: Document, path: StrPath, private_as: StrPath | None = None) -> None:
    """One line for each row of each section, so that the file can be read and compared."""
    # Nobody reads a packed model, and one emoji in it would make the text four times as large in memory.
    encode = json.JSONEncoder(ensure_ascii="vocabulary" in document, allow_nan=False).encode

    def section(value: Any) -> Iterator[str]:
        if isinstance(value, dict) and any(isinstance(row, dict | list) for row in value.values()):
            for index, (name, row) in enumerate(value.items()):
                yield f"{',' if index else '{'}\n  {encode(name)}: "
                yield encode(row)
            yield "\n }"
        else:
            yield encode(value)

    with writing(path, private_as) as stream:  # a piece at a time, since joining them would copy megabytes
        for index, (key, value) in enumerate(document.items()):
            stream.write(f"{',' if index else '{'}\n {encode(key)}: ".encode())
            stream.writelines(map(str.encode, section(value)))
        stream.write(b"\n}\n")


def read_document(path: StrPath) -> Any:
    data = _read_bytes(path)
    try:
        text = data.decode(json.detect_encoding(data))
        if not re.match(r"\s*[{\[]", text):
            raise HmmtagError(f"is not an hmmtag model: it {'is not JSON' if text.strip() else 'is empty'}")
        document = json.loads(text, parse_constant=_refuse_constant, object_pairs_hook=_without_repeats)
        _check_nesting(document)
    except UnicodeDecodeError as error:
        cause = (
            "is cut short"
            if error.end == len(data) and data[:1] == b"{"
            else "is not an hmmtag model: it is not JSON in UTF-8"
        )
        raise HmmtagError(f"{path}: {cause}") from None
    except json.JSONDecodeError as error:
        cut = error.pos >= len(text.rstrip()) or error.msg.startswith("Unterminated")
        cause = "the model is cut short; copy or train it again" if cut else f"is not valid JSON: {error.msg}"
        raise HmmtagError(f"{path}:{error.lineno}: {cause}") from None
    except RecursionError:
        raise HmmtagError(f"{path}: {_TOO_DEEP}") from None
    except ValueError as error:
        raise HmmtagError(f"{path}: {error}") from None
    return document


_TOO_DEEP = f"is not an hmmtag model: its JSON nests deeper than the limit of {limits.JSON_NESTING}"


def _read_bytes(path: StrPath) -> bytes:
    too_large = HmmtagError(f"{path}: the model is larger than the limit of {limits.MODEL_BYTES >> 30} GiB")
    try:
        with contextlib.nullcontext(sys.stdin.buffer) if path == "-" and sys.stdin else Path(path).open("rb") as stream:
            if os.fstat(stream.fileno()).st_size > limits.MODEL_BYTES:
                raise too_large
            data = stream.read()
    except FileNotFoundError:
        raise HmmtagError(
            f"{path}: no such model; train one with train-em or train-supervised, or name one with -m"
        ) from None
    except OSError as error:
        raise HmmtagError(f"{path}: cannot read: {error.strerror}") from None
    if not data.startswith(b"\x1f\x8b"):
        return data
    size, pieces = 0, []
    for piece in _unpacked(data, path):  # a large model is measured before it is held
        size, pieces = size + len(piece), [piece]
        if size > limits.MODEL_BYTES:
            raise too_large
    return b"".join(pieces if size == len(pieces[0]) else _unpacked(data, path))


def _unpacked(data: bytes, path: StrPath) -> Iterator[bytes]:
    stream = zlib.decompressobj(wbits=31)
    try:
        while not stream.eof:
            if not (piece := stream.decompress(data, _PIECE_BYTES)) and not stream.eof:
                raise HmmtagError(f"{path}: the compressed model is cut short")
            yield piece
            data = stream.unconsumed_tail
    except zlib.error as error:
        raise HmmtagError(f"{path}: the compressed model is damaged ({error})") from None


def _refuse_constant(name: str) -> NoReturn:
    raise HmmtagError(f"holds {name}, which is not a probability")


def _without_repeats(pairs: list[tuple[str, Any]]) -> Document:
    result = dict(pairs)
    if len(result) < len(pairs):
        seen: set[str] = set()
        repeated = next(key for key, _ in pairs if key in seen or seen.add(key))  # type: ignore[func-returns-value]
        raise HmmtagError(f"the key {repeated[:40]!r} stands twice in one object")
    return result


def _check_nesting(document: Any) -> None:
    level = [document]
    for _ in range(limits.JSON_NESTING):
        groups = [item.values() if isinstance(item, dict) else item for item in level]
        level = [
            item
            for group in groups
            if {dict, list} & set(map(type, group))
            for item in group
            if type(item) in (dict, list)
        ]
    if level:
        raise HmmtagError(_TOO_DEEP)
