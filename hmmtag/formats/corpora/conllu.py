"""CoNLL-U."""

import re
from collections.abc import Sequence

import numpy as np

from hmmtag.common.arrays import owners
from hmmtag.errors import HmmtagError
from hmmtag.formats import headers

from .answers import Answers, endings, notes
from .blocks import Batch, Block, batch_of, equal_to, sentence_offsets
from .layout import CONLLU_COLUMNS, Layout, Tags
from .sample import Sample
from .splicing import Edit, Pieces, each, interleaved

_CONLLU_NUMBERS = {str(number): (number - 1,) for number in range(3, 11)}


_CONLLU_FIELDS = 10


_MISC = 9
_MISC_KEYS = {"probabilities": "TagProbabilities", "source": "TagSource"}
_ESCAPES = str.maketrans({mark: f"%{ord(mark):02X}" for mark in "%|= "})


def is_mine(sample: Sample) -> bool:
    rows = [line for line in sample.rows if not line.startswith("#")]
    comment = r"# ?(sent_id|text|newdoc|newpar|global\.columns)\b.*=|# new(doc|par)$"
    commented = any(re.match(comment, line) for line in sample.rows[:50])
    if not rows or not re.match(r"[01]([-.]\d+)?\s", rows[0]):
        return commented and not rows
    if "\t" in rows[0]:
        return rows[0].count("\t") == 9 or (commented and rows[0].count("\t") < 9)
    return len(rows[0].split()) == 10 and (commented or "_" in rows[0].split())


def layout_of(sample: Sample, name: str) -> Layout:
    options = sample.options
    known = CONLLU_COLUMNS if options.side_file else CONLLU_COLUMNS | _CONLLU_NUMBERS
    if options.tag_column and options.tag_column not in known and not options.side_file:
        raise HmmtagError(
            f"{name}: is CoNLL-U, which has no tag column {options.tag_column}; use upos, xpos or upos+feats"
        )
    usual = options.usual_tag_column if options.usual_tag_column in CONLLU_COLUMNS else "upos"
    column = str(options.tag_column if options.tag_column in known else usual)
    column = {"4": "upos", "5": "xpos"}.get(column, column)
    rows = [line for line in sample.rows if not line.startswith("#")]
    separator = "\t" if not rows or "\t" in rows[0] else ""
    other = "upos" if column == "xpos" else "xpos"
    cells = (headers.cells_of(row, separator, quoted=False)[CONLLU_COLUMNS[other][0] :][:1] for row in rows[:50])
    return Layout(
        "conllu",
        separator,
        word_column=options.word_column - 1 if options.word_column and not options.side_file else 1,
        tag_columns=known[column],
        tag_column_name=column,
        other_tags=other if any(cell not in ([], ["_"]) for cell in cells) else None,
        token_per_line=True,
    )


def parse(block: Block, wanted: Tags) -> Batch:
    rows = block.filled_rows()
    rows = rows[~block.begins_with(rows, b"#")]
    misshapen = block.widths[rows] != _CONLLU_FIELDS
    if misshapen.any():
        row = int(rows[np.argmax(misshapen)])
        raise block.error(
            row, f"found {block.widths[row]} fields where CoNLL-U has 10; repair the line, or give --format"
        )
    names, ids = block.column(rows, 0)
    valid = np.array([bool(re.fullmatch(r"[0-9]+([-.][0-9]+)?", name)) for name in names], bool)
    block.require(~valid[ids], rows, "the first field is not a CoNLL-U id such as 3, 3-4 or 3.1; repair the line")
    breaks = block.widths == 0
    breaks[rows[equal_to(names, ids, "1")]] = True
    rows = rows[np.array([name.isdigit() for name in names], bool)[ids]]
    words = block.column(rows, block.layout.word_column)
    block.require(equal_to(*words, ""), rows, "the word is empty; repair the line")
    tags = None
    if wanted is not Tags.IGNORED:
        tags = block.column(rows, block.layout.tag_columns[0])
        for column in block.layout.tag_columns[1:]:
            features, feature_ids = block.column(rows, column)
            pairs, pair_ids = np.unique(tags[1].astype(np.int64) * len(features) + feature_ids, return_inverse=True)
            parts = [(tags[0][pair // len(features)], features[pair % len(features)]) for pair in pairs.tolist()]
            tags = [main if main == "_" else f"{main}|{rest}" for main, rest in parts], pair_ids
    return batch_of(block, words, tags, rows, sentence_offsets(breaks, rows))


def edits(batch: Batch, block: Block, answers: Answers) -> list[Edit]:
    rows = batch.lines - block.first_line
    columns = batch.layout.tag_columns
    changes: list[tuple[int, Pieces]] = [
        (column, (texts, answers.token_tags))
        for column, texts in zip(columns, _tag_fields(answers.tags, columns), strict=True)
    ]
    if (
        _MISC not in columns
        and (answers.extras or b"Tag" in block.data)
        and (misc := _misc(block.column(rows, _MISC), answers))
    ):
        changes.append((_MISC, misc))
    fields = block.firsts[rows]
    return [(block.starts[fields + column], block.ends[fields + column], pieces) for column, pieces in changes]


def write(batch: Batch, answers: Answers, tag_column: str | None) -> bytes:
    columns = CONLLU_COLUMNS[str(tag_column)]
    rows = [["_"] * 7 for _ in answers.tags]
    for column, texts in zip(columns, _tag_fields(answers.tags, columns), strict=True):
        for row, text in zip(rows, texts, strict=True):
            row[column - 2] = text
    sentence_of = owners(batch.offsets)
    positions = np.arange(len(batch.tokens)) - batch.offsets[sentence_of]
    texts = batch.texts or [" ".join(words) for words in batch.by_sentence(batch.spellings())]
    comments = [f"# text = {text}\n{notes(answers, index, '#')}" for index, text in enumerate(texts)]
    misc: Pieces = (
        ["_", "SpaceAfter=No"],
        np.zeros(len(positions), int) if batch.glued is None else batch.glued.astype(int),
    )
    misc = _misc(misc, answers) or misc
    return interleaved([
        (["", *comments], np.where(positions == 0, sentence_of + 1, 0)),
        ([f"{position + 1}\t" for position in range(int(positions.max(initial=0)) + 1)], positions),
        (batch.words, batch.tokens),
        (["\t" + "\t".join(row) + "\t" for row in rows], answers.token_tags),
        misc,
        endings(batch, "\n", ["\n\n"] * len(batch)),
    ])  # fmt: skip


def _tag_fields(tags: Sequence[str], columns: Sequence[int]) -> list[list[str]]:
    """For each column, each tag's text in it."""
    tags = [tag.replace(" ", "_") for tag in tags]  # CoNLL-U allows no space there
    if len(columns) == 1:
        return [list(tags)]
    return [[tag.partition("|")[part] or "_" for tag in tags] for part in (0, 2)]


def _misc(olds: Pieces, answers: Answers) -> Pieces | None:
    """The MISC column without what an earlier run put there, and with this one's; None if that changes nothing."""
    extras = {key: answers.extras[name] for name, key in _MISC_KEYS.items() if name in answers.extras}
    kept = [
        [item for item in old.split("|") if item.partition("=")[0] not in ("", "_", *_MISC_KEYS.values())]
        for old in olds[0]
    ]
    if not extras:
        stale = any(f"{key}=" in old for old in olds[0] for key in _MISC_KEYS.values())
        return (["|".join(items) or "_" for items in kept], olds[1]) if stale else None
    added = zip(
        *([f"{key}={text.translate(_ESCAPES)}" for text in texts] for key, texts in extras.items()), strict=True
    )
    return each(["|".join([*kept[old], *items]) for old, items in zip(olds[1].tolist(), added, strict=True)])
