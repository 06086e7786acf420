"""Tagged sentences as bytes. In its own format the input comes back as it was, apart from the tags."""

import json
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hmmtag.common.arrays import Floats, Ints, owners
from hmmtag.errors import HmmtagError
from hmmtag.formats.headers import as_cell

from .blocks import Batch, Block
from .layout import CONLLU_COLUMNS
from .splicing import Edit, Pieces, each, edited, interleaved

Distribution = dict[str, float]

_MISC = 9
_SMALLEST_SHOWN = 5e-5  # the text formats print four decimals


@dataclass(frozen=True)
class Answers:
    """What was asked about a batch."""

    tags: Sequence[str]
    token_tags: Ints
    log_probabilities: Floats | None = None
    probabilities: list[Distribution] | None = None  # by token
    nbest: list[list[tuple[list[str], float]]] | None = None  # by sentence
    predictions: list[list[Distribution]] | None = None


def render(batch: Batch, answers: Answers, output_format: str | None, tag_column: str | None = None) -> bytes:
    """`tag_column` is where new CoNLL-U gets its tags."""
    own = batch.layout.format
    if output_format == "jsonl":
        return _jsonl(batch, answers)
    if batch.block and own in ("conllu", "columns") and output_format in (None, own):
        edits = (
            _conllu_edits(batch, batch.block, answers)
            if own == "conllu"
            else _column_edits(batch, batch.block, answers)
        )
        return edited(batch.block.data, [*_note_edits(batch, batch.block, answers), *edits])
    if output_format == "conllu":
        return _conllu(batch, answers, tag_column if tag_column in CONLLU_COLUMNS else "upos")
    return (
        _columns(batch, answers) if output_format == "columns" else _slash(batch, answers, mirrored=not output_format)
    )


def _shown(distribution: Distribution) -> str:
    return ",".join(f"{tag}:{p:.4f}" for tag, p in distribution.items() if p >= _SMALLEST_SHOWN)


def _notes(answers: Answers, sentence: int, mark: str) -> str:
    """A sentence's best paths and predictions, as comment lines."""
    paths = answers.nbest[sentence] if answers.nbest else []
    predictions = answers.predictions[sentence] if answers.predictions else []
    return "".join(
        [f"{mark} nbest_{rank} = {score:.4f} {' '.join(tags)}\n" for rank, (tags, score) in enumerate(paths, 1)]
        + [f"{mark} predict_{ahead} = {_shown(distribution)}\n" for ahead, distribution in enumerate(predictions, 1)]
    )


def _note_edits(batch: Batch, block: Block, answers: Answers) -> list[Edit]:
    if not answers.nbest and not answers.predictions:
        return []
    rows = batch.lines[batch.offsets[:-1]] - block.first_line
    line_starts = np.append(0, block.line_ends + 1)
    if batch.layout.format == "conllu":  # comments go above a range such as 1-2
        rows = rows - [row > 0 and block.data.startswith((b"1-", b"0."), line_starts[row - 1]) for row in rows.tolist()]
    mark = "#" if batch.layout.format == "conllu" else "%%"
    return [(line_starts[rows], line_starts[rows], each([_notes(answers, index, mark) for index in range(len(batch))]))]


def _tag_fields(tags: Sequence[str], columns: Sequence[int]) -> list[list[str]]:
    """For each column, each tag's text in it."""
    tags = [tag.replace(" ", "_") for tag in tags]  # CoNLL-U allows no space there
    if len(columns) == 1:
        return [list(tags)]
    return [[tag.partition("|")[part] or "_" for tag in tags] for part in (0, 2)]


def _misc(old: str, distribution: Distribution) -> str:
    escaped = _shown(distribution).replace("%", "%25").replace("|", "%7C").replace("=", "%3D").replace(" ", "%20")
    kept = [item for item in old.split("|") if item not in ("", "_") and not item.startswith("TagProbabilities=")]
    return "|".join([*kept, f"TagProbabilities={escaped}"])


def _conllu_edits(batch: Batch, block: Block, answers: Answers) -> list[Edit]:
    rows = batch.lines - block.first_line
    columns = batch.layout.tag_columns
    changes = [
        (column, (texts, answers.token_tags))
        for column, texts in zip(columns, _tag_fields(answers.tags, columns), strict=True)
    ]
    if answers.probabilities is not None and _MISC not in columns:
        olds, ids = block.column(rows, _MISC)
        texts = [
            _misc(olds[old], distribution)
            for old, distribution in zip(ids.tolist(), answers.probabilities, strict=True)
        ]
        changes.append((_MISC, (texts, np.arange(len(texts)))))
    fields = block.firsts[rows]
    return [(block.starts[fields + column], block.ends[fields + column], pieces) for column, pieces in changes]


def _column_edits(batch: Batch, block: Block, answers: Answers) -> list[Edit]:
    layout = batch.layout
    separator = layout.separator or " "

    def cell(text: str) -> str:
        return separator + (as_cell(text, separator) if layout.quoted else text)

    def appended(rows: Ints, pieces: Pieces) -> Edit:
        return block.ends[block.firsts[rows + 1] - 1], block.line_ends[rows], pieces

    rows = batch.lines - block.first_line
    width = max(len(layout.header), int(block.widths[rows].max(initial=0)))
    missing = width - block.widths[rows]
    pieces: Pieces = [cell(tag) for tag in answers.tags], answers.token_tags
    if missing.any() or answers.probabilities is not None:
        filler = separator if layout.separator else " _"
        extras = [cell(_shown(found)) for found in answers.probabilities] if answers.probabilities else [""] * len(rows)
        cells = zip(missing.tolist(), answers.token_tags.tolist(), extras, strict=True)
        pieces = each([filler * gap + pieces[0][tag] + extra for gap, tag, extra in cells])
    edits = [appended(rows, pieces)]
    header_row = layout.title_lines - block.first_line
    if layout.header and 0 <= header_row < len(block.widths) and block.widths[header_row]:
        names = cell("predicted_tag") + (cell("probabilities") if answers.probabilities is not None else "")
        edits.append(appended(np.array([header_row]), each([names])))
    return edits


def _endings(batch: Batch, within: str, after: Sequence[str]) -> Pieces:
    """What follows each token: `within`, or for a sentence's last token that sentence's `after`."""
    ids = np.zeros(len(batch.tokens), np.int64)
    filled = np.flatnonzero(np.diff(batch.offsets))
    ids[batch.offsets[filled + 1] - 1] = filled + 1
    return [within, *after], ids


def _columns(batch: Batch, answers: Answers) -> bytes:
    parts: list[Pieces] = [(batch.words, batch.tokens), ([f"\t{tag}" for tag in answers.tags], answers.token_tags)]
    if answers.probabilities is not None:
        parts.append(each([f"\t{_shown(distribution)}" for distribution in answers.probabilities]))
    return interleaved(
        [*parts, _endings(batch, "\n", [f"\n{_notes(answers, index, '%%')}\n" for index in range(len(batch))])]
    )


def _slash(batch: Batch, answers: Answers, mirrored: bool) -> bytes:
    layout = batch.layout
    spaced = next((word for word in batch.words if " " in word), None)
    if spaced:
        raise HmmtagError(
            f"{batch.place(int(np.argmax(batch.tokens == batch.words.index(spaced))))}: {spaced!r} has a space in it, "
            "so word/TAG would split it; use --output-format columns, conllu or jsonl"
        )
    joiner = layout.joiner if mirrored and layout.joiner else "/"
    tags = [joiner + tag.replace(" ", "-" if joiner == "_" else "_") for tag in answers.tags]
    parts: list[Pieces] = [(batch.words, batch.tokens), (tags, answers.token_tags)]
    if answers.probabilities is not None:
        parts.append(each([f"[{_shown(distribution)}]".replace(" ", "_") for distribution in answers.probabilities]))
    if mirrored and layout.token_per_line and batch.block:
        fields = batch.block.firsts[batch.lines - batch.block.first_line]
        texts = interleaved([*parts, (["\n"], np.zeros(len(fields), int))]).decode().split("\n")[:-1]
        edit = batch.block.starts[fields], batch.block.ends[fields], each(texts)
        return edited(batch.block.data, [*_note_edits(batch, batch.block, answers), edit])
    # An empty sentence is a blank line, written after the sentence before it.
    filled = np.flatnonzero(np.diff(batch.offsets))
    blanks = np.zeros(len(batch), int)
    blanks[filled] = np.diff(filled, append=len(batch)) - 1
    noted = answers.nbest or answers.predictions
    after = [
        "\n" + (_notes(answers, index, "%%") if noted else "") + "\n" * count
        for index, count in enumerate(blanks.tolist())
    ]
    return b"\n" * int(filled[0] if len(filled) else len(batch)) + interleaved([*parts, _endings(batch, " ", after)])


def _conllu(batch: Batch, answers: Answers, tag_column: str | None) -> bytes:
    columns = CONLLU_COLUMNS[str(tag_column)]
    rows = [["_"] * 7 for _ in answers.tags]
    for column, texts in zip(columns, _tag_fields(answers.tags, columns), strict=True):
        for row, text in zip(rows, texts, strict=True):
            row[column - 2] = text
    sentence_of = owners(batch.offsets)
    positions = np.arange(len(batch.tokens)) - batch.offsets[sentence_of]
    texts = batch.texts or [" ".join(words) for words in batch.by_sentence(batch.spellings())]
    comments = [f"# text = {text}\n{_notes(answers, index, '#')}" for index, text in enumerate(texts)]
    misc: Pieces = (
        ["_", "SpaceAfter=No"],
        np.zeros(len(positions), int) if batch.glued is None else batch.glued.astype(int),
    )
    if answers.probabilities is not None:
        misc = each(
            [_misc(misc[0][old], found) for old, found in zip(misc[1].tolist(), answers.probabilities, strict=True)]
        )
    return interleaved([
        (["", *comments], np.where(positions == 0, sentence_of + 1, 0)),
        ([f"{position + 1}\t" for position in range(int(positions.max(initial=0)) + 1)], positions),
        (batch.words, batch.tokens),
        (["\t" + "\t".join(row) + "\t" for row in rows], answers.token_tags),
        misc,
        _endings(batch, "\n", ["\n\n"] * len(batch)),
    ])  # fmt: skip


def finite(value: float) -> float | None:
    """JSON has no infinity, so the log of probability zero is null."""
    return value if value > -np.inf else None


def _jsonl(batch: Batch, answers: Answers) -> bytes:
    assert answers.log_probabilities is not None
    fields: dict[str, Sequence[object]] = {
        "words": batch.by_sentence(batch.spellings()),
        "tags": batch.by_sentence([answers.tags[tag] for tag in answers.token_tags.tolist()]),
        "log_probability": list(map(finite, answers.log_probabilities.tolist())),
    }
    if answers.probabilities is not None:
        fields["probabilities"] = batch.by_sentence(answers.probabilities)
    if answers.nbest is not None:
        fields["nbest"] = [
            [{"tags": tags, "log_probability": finite(score)} for tags, score in paths] for paths in answers.nbest
        ]
    if answers.predictions is not None:
        fields["predictions"] = answers.predictions
    encode = json.JSONEncoder(ensure_ascii=False, allow_nan=False).encode
    text = "".join(
        encode(dict(zip(fields, row, strict=True))) + "\n" for row in zip(*fields.values(), strict=True) if row[0]
    )
    for separator in "\x85\u2028\u2029":  # legal in JSON, but some readers take them for line ends
        text = text.replace(separator, f"\\u{ord(separator):04x}")
    return text.encode()
