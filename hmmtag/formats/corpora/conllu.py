"""Reading CoNLL-U and CoNLL-U Plus."""

import re
from collections.abc import Sequence

import numpy as np

from hmmtag.errors import HmmtagError
from hmmtag.formats import headers

from .blocks import Batch, Block, equal_to, rows_batch
from .layout import CONLLU_COLUMNS, Layout, ReadOptions, Tags
from .sample import Sample

COLUMNS = ("ID", "FORM", "LEMMA", "UPOS", "XPOS", "FEATS", "HEAD", "DEPREL", "DEPS", "MISC")
_CONLLU_NUMBERS = {str(number): (number - 1,) for number in range(3, 11)}
_WITH_FEATURES = re.compile(r"[^|]+\|(_|[^|=]+=.+)")


def have_features(tags: Sequence[str]) -> bool:
    return any("|" in tag and _WITH_FEATURES.fullmatch(tag) for tag in tags)


def is_mine(sample: Sample) -> bool:
    rows = [line for line in sample.rows if not line.startswith("#")]
    comment = r"# ?(sent_id|text|newdoc|newpar|global\.columns)\b.*=|# new(doc|par)$"
    commented = any(re.match(comment, line) for line in [*sample.comments, *sample.rows[:50]])
    if _declared_columns(sample):
        return True
    if not rows or not re.match(r"[01]([-.]\d+)?\s", rows[0]):
        return commented and not rows
    if "\t" in rows[0]:
        return rows[0].count("\t") == 9 or (commented and rows[0].count("\t") < 9)
    return len(rows[0].split()) == 10 and (commented or "_" in rows[0].split())


def _declared_columns(sample: Sample) -> tuple[str, ...]:
    """Those of CoNLL-U Plus."""
    declared = (re.match(r"# ?global\.columns ?=(.*)", line) for line in sample.comments)
    return next((tuple(match[1].upper().split()) for match in declared if match), ())


def _plus_layout(names: tuple[str, ...], options: ReadOptions, name: str) -> Layout:
    usual = [column for column in (options.usual_tag_column, "upos", "xpos") if column and not column.isdigit()]
    given = [options.tag_column] if options.tag_column else []
    wishes = given if given and not options.side_file else given + usual
    for wish in wishes:
        parts = names[int(wish) - 1 :][:1] if wish.isdecimal() else wish.upper().split("+")
        if parts and "FORM" in names and set(parts) <= set(names):
            return Layout(
                "conllu",
                "\t",
                word_column=names.index("FORM"),
                tag_columns=tuple(map(names.index, parts)),
                tag_column_name=wish,
                lemma_column=names.index("LEMMA") if "LEMMA" in names else None,
                id_column=names.index("ID") if "ID" in names else None,
                header=names,
                token_per_line=True,
            )
    lacking = wishes[0].upper() if "FORM" in names else "FORM"
    raise HmmtagError(f"{name}: global.columns has no {lacking}; add that column, or name one of them as --tag-column")


def layout_of(sample: Sample, name: str) -> Layout:
    options = sample.options
    if (names := _declared_columns(sample)) not in ((), COLUMNS):
        return _plus_layout(names, options, name)
    known = CONLLU_COLUMNS if options.side_file else CONLLU_COLUMNS | _CONLLU_NUMBERS
    if options.tag_column and options.tag_column not in known and not options.side_file:
        raise HmmtagError(
            f"{name}: is CoNLL-U, which has no tag column {options.tag_column}; use upos, xpos or upos+feats"
        )
    usual = options.usual_tag_column if options.usual_tag_column in CONLLU_COLUMNS else "upos"
    usual = "upos+feats" if usual == "upos" and options.with_features else usual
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
        id_column=0,
        lemma_column=COLUMNS.index("LEMMA"),
        header=COLUMNS,
        bare_tags=options.known_tags if options.with_features else (),
        other_tags=other if any(cell not in ([], ["_"]) for cell in cells) else None,
        token_per_line=True,
    )


def parse(block: Block, wanted: Tags) -> Batch:
    rows = block.filled_rows()
    rows = rows[~block.structure[rows] & ~block.begins_with(rows, b"# " if block.layout.word_column == 0 else b"#")]
    width = len(block.layout.header)
    if (misshapen := block.widths[rows] != width).any():
        found = block.widths[rows[np.argmax(misshapen)]]
        block.require(
            misshapen, rows, f"found {found} fields where CoNLL-U has {width}; repair the line, or give --format"
        )
    breaks = block.widths == 0
    if block.layout.id_column is not None:
        names, ids = block.column(rows, block.layout.id_column)
        valid = np.array([bool(re.fullmatch(r"[0-9]+([-.][0-9]+)?", name)) for name in names], bool)
        block.require(~valid[ids], rows, "the first field is not a CoNLL-U id such as 3, 3-4 or 3.1; repair the line")
        breaks[rows[equal_to(names, ids, "1")]] = True
        rows = rows[np.array([name.isdigit() for name in names], bool)[ids] | block.faulty[rows]]
    words = block.column(rows, block.layout.word_column)
    block.require(equal_to(*words, ""), rows, "the word is empty; repair the line")
    tags = None
    if wanted is not Tags.IGNORED:
        tags = block.column(rows, block.layout.tag_columns[0])
        for column in block.layout.tag_columns[1:]:
            features, feature_ids = block.column(rows, column)
            pairs, pair_ids = np.unique(tags[1].astype(np.int64) * len(features) + feature_ids, return_inverse=True)
            parts = [(tags[0][pair // len(features)], features[pair % len(features)]) for pair in pairs.tolist()]
            tags = (
                [
                    main if main == "_" or (rest == "_" and main in block.layout.bare_tags) else f"{main}|{rest}"
                    for main, rest in parts
                ],
                pair_ids,
            )
    return rows_batch(block, words, tags, rows, breaks)
