"""Blocks of whole sentences, parsed into arrays. Python runs once per distinct text, never per token."""

import re

import numpy as np

from hmmtag import limits
from hmmtag.common.arrays import Bools, Ints, owners, run_starts, starts_of
from hmmtag.common.sentences import token_too_long
from hmmtag.common.text import canonical
from hmmtag.formats import _scan
from hmmtag.formats.headers import cells_of

from .blocks import Batch, Block, deduplicated
from .layout import Tags

_CONLLU_FIELDS = 10


def parse(block: Block, wanted: Tags) -> Batch:
    parser = {"conllu": _conllu, "columns": _columns, "slash": _slash, "text": _text, "chars": _chars}
    return parser[block.layout.format](block, wanted)


def _used(texts: list[str], ids: Ints) -> tuple[list[str], Ints]:
    used = np.bincount(ids, minlength=len(texts)) > 0
    if used.all():
        return texts, ids
    return [text for text, keep in zip(texts, used.tolist(), strict=True) if keep], (
        np.cumsum(used, dtype=np.int32) - 1
    )[ids]


def _is(texts: list[str], ids: Ints, text: str | None) -> Bools:
    return np.asarray(ids == texts.index(text)) if text in texts else np.zeros(len(ids), bool)


def _batch(
    block: Block, words: tuple[list[str], Ints], tags: tuple[list[str], Ints] | None, rows: Ints, offsets: Ints
) -> Batch:
    spellings, tokens = words
    if max(map(len, spellings), default=0) > limits.TOKEN_CHARACTERS:
        longest = max(spellings, key=len)
        raise token_too_long(f"{block.source}:{block.first_line + rows[np.argmax(_is(*words, longest))]}", longest)
    tag_ids: dict[str, int] = {}
    token_tags = np.full(len(tokens), -1, np.int32)
    if tags:
        names = [canonical(tag) for tag in tags[0]]
        token_tags = np.array([-1 if t in ("", "_") else tag_ids.setdefault(t, len(tag_ids)) for t in names], np.int32)[
            tags[1]
        ]
    return Batch(
        spellings,
        tokens,
        offsets,
        list(tag_ids),
        token_tags,
        block.source,
        rows + block.first_line,
        block.layout,
        block,
    )


def _offsets(breaks: Bools, rows: Ints) -> Ints:
    """Sentence offsets, given by line where a new sentence starts."""
    return run_starts(np.cumsum(breaks, dtype=np.int32)[rows]) if len(rows) else np.zeros(1, np.int64)


def _require(block: Block, faults: Bools, rows: Ints, message: str) -> None:
    if faults.any():
        raise block.error(int(rows[np.argmax(faults)]), message)


def _conllu(block: Block, wanted: Tags) -> Batch:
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
    _require(block, ~valid[ids], rows, "the first field is not a CoNLL-U id such as 3, 3-4 or 3.1; repair the line")
    breaks = block.widths == 0
    breaks[rows[_is(names, ids, "1")]] = True
    rows = rows[np.array([name.isdigit() for name in names], bool)[ids]]
    words = block.column(rows, block.layout.word_column)
    _require(block, _is(*words, ""), rows, "the word is empty; repair the line")
    tags = None
    if wanted is not Tags.IGNORED:
        tags = block.column(rows, block.layout.tag_columns[0])
        for column in block.layout.tag_columns[1:]:
            features, feature_ids = block.column(rows, column)
            pairs, pair_ids = np.unique(tags[1].astype(np.int64) * len(features) + feature_ids, return_inverse=True)
            parts = [(tags[0][pair // len(features)], features[pair % len(features)]) for pair in pairs.tolist()]
            tags = [main if main == "_" else f"{main}|{rest}" for main, rest in parts], pair_ids
    return _batch(block, words, tags, rows, _offsets(breaks, rows))


def _columns(block: Block, wanted: Tags) -> Batch:
    layout = block.layout
    rows = block.filled_rows()
    rows = rows[rows + block.first_line > layout.title_lines]
    rows = rows[~block.begins_with(rows, b"%%") | _is_percent_token(block, rows)]
    words = block.column(rows, layout.word_column)
    structure = block.begins_with(rows, b"-DOCSTART-") | _is(*words, layout.boundary)
    if len(layout.header) > max(layout.word_column, layout.tag_columns[0]):  # files joined by cat repeat it
        repeated = _is(*words, layout.header[layout.word_column])
        structure |= repeated & _is(*block.column(rows, layout.tag_columns[0]), layout.header[layout.tag_columns[0]])
    breaks = block.widths == 0
    breaks[rows[structure]] = True
    rows, words = rows[~structure], _used(words[0], words[1][~structure])
    _require(
        block,
        _is(*words, ""),
        rows,
        f"there is no word in column {layout.word_column + 1}; repair the line, or give --word-column",
    )
    if layout.first_id:
        breaks[rows[_is(*block.column(rows, 0), layout.first_id)]] = True
    if layout.sentence_column is not None:
        names, ids = block.column(rows, layout.sentence_column)
        named = np.flatnonzero(~_is(names, ids, ""))
        breaks[rows[named[run_starts(ids[named])[:-1]]]] = True
    tags = None if wanted is Tags.IGNORED else block.column(rows, layout.tag_columns[0])
    if tags and wanted is Tags.ALL:
        message = f"there is no tag in column {layout.tag_columns[0] + 1}; add one (_ if unknown), or give --tag-column"
        _require(block, _is(*tags, ""), rows, message)
    if not layout.separator and layout.width:
        message = (
            f"found more than the usual {layout.width} fields; if a word has a space in it, use tabs between columns"
        )
        _require(block, block.widths[rows] > layout.width, rows, message)
    return _batch(block, words, tags, rows, _offsets(breaks, rows))


def _is_percent_token(block: Block, rows: Ints) -> Bools:
    """Rows that begin with %% and yet are tokens, because a tab and a tag follow."""
    return np.asarray((block.widths[rows] > 1) & (block.layout.separator == "\t") & ~block.begins_with(rows, b"%% "))


def _text(block: Block, wanted: Tags) -> Batch:
    words = _scan.intern(block.data, block.starts, block.ends)
    return _batch(block, words, None, owners(block.firsts), block.firsts.astype(np.int64))


def _slash(block: Block, wanted: Tags) -> Batch:
    layout = block.layout
    texts, ids = _scan.intern(block.data, block.starts, block.ends)
    rows, filled = owners(block.firsts), block.filled_rows()
    comments = np.zeros(len(block.widths), bool)
    comments[filled] = block.begins_with(filled, b"%% ") | block.begins_with(filled, b"-DOCSTART-")
    boundaries = _is(texts, ids, layout.boundary)
    kept = ~boundaries & ~comments[rows]
    if layout.token_per_line:
        message = (
            "several tokens stand on a line in a file with one token a line; if a word has a space in it, use columns"
        )
        _require(block, (block.widths > 1) & ~comments, np.arange(len(comments)), message)
    breaks = block.widths == 0 if layout.token_per_line else np.ones(len(comments), bool)
    groups = (np.cumsum(breaks)[rows] + np.cumsum(boundaries))[kept]
    rows, (texts, ids) = rows[kept], _used(texts, ids[kept])
    pairs = [split_token(text, layout.joiner) for text in texts]
    tags = [tag for _, tag in pairs], ids
    if wanted is Tags.ALL and "" in tags[0]:
        bare = tags[0].index("")
        raise block.error(
            int(rows[np.argmax(ids == bare)]),
            f"{texts[bare][:40]!r} has no {layout.joiner}TAG; add one (_ if unknown), "
            "or use columns if a word has a space in it",
        )
    offsets = run_starts(groups) if len(groups) else np.zeros(1, np.int64)
    if not layout.token_per_line:  # a blank line is an empty sentence, so that it is written back
        offsets = np.sort(np.append(offsets, starts_of(kept)[block.firsts[:-1][block.widths == 0]]))
    return _batch(block, deduplicated([word for word, _ in pairs], ids), tags, rows, offsets)


def split_token(text: str, joiner: str) -> tuple[str, str]:
    """A word and its tag, split at the last joiner that leaves both; the tag is empty if there is none."""
    cut = text.rfind(joiner, 1, len(text) - 1)
    return (text, "") if cut < 0 else (text[:cut], text[cut + 1 :])


def _chars(block: Block, wanted: Tags) -> Batch:
    """Each word is a sentence. Tags come as `tipa/CVCV`, or as a line of `t/C i/V p/C a/V`."""
    sequences: list[list[tuple[str, str | None]]] = []
    rows: list[int] = []
    for row, line in enumerate(block.data.decode().split("\n")):
        texts = [canonical(text) for text in cells_of(line, "")]
        pairs = [split_token(text, "/") for text in texts]
        if pairs and all(len(word) == 1 and tag for word, tag in pairs):
            found: list[list[tuple[str, str | None]]] = [list(pairs)]
        else:
            found = [
                list(zip(word, tags, strict=True)) if len(word) == len(tags) else [(letter, None) for letter in text]
                for text, (word, tags) in zip(texts, pairs, strict=True)
            ]
        if wanted is Tags.ALL and any(sequence[0][1] is None for sequence in found):
            raise block.error(row, "a word lacks tags; write a tag for each letter, as in tipa/CVCV or t/C i/V p/C a/V")
        sequences += found
        rows += [row] * len(found)
    offsets = starts_of(list(map(len, sequences)))
    letters = [letter for sequence in sequences for letter, _ in sequence]
    tags = [tag or "" for sequence in sequences for _, tag in sequence]
    everything = np.arange(len(letters))
    return _batch(
        block,
        deduplicated(letters, everything),
        deduplicated(tags, everything),
        np.array(rows, int)[owners(offsets)],
        offsets,
    )
