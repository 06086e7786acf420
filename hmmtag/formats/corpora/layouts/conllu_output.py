"""Writing CoNLL-U, anew or into the input's own lines."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import chain, count, pairwise
from typing import NamedTuple

import numpy as np

from hmmtag.common import tag_columns
from hmmtag.common.arrays import Bools, Ints, appended, distinct, ragged_cells, segment_ids
from hmmtag.common.files import name_in_output
from hmmtag.common.text import printable, sample
from hmmtag.errors import HmmtagError
from hmmtag.formats.corpora.answers import Answers, notes
from hmmtag.formats.corpora.blocks import Block
from hmmtag.formats.corpora.layout import Batch
from hmmtag.formats.corpora.splicing import Edit, Part, Pieces, interleaved, same
from hmmtag.formats.corpora.table_layout import TableLayout
from hmmtag.formats.corpora.writing import endings
from hmmtag.formats.interned import spelled_out

_MISC_KEYS = {"confidence": "TagConfidence", "probabilities": "TagProbabilities", "source": "TagSource"}
_ESCAPES = str.maketrans({mark: f"%{ord(mark):02X}" for mark in "|="})
_SPACINGS = ["_", "SpaceAfter=No"]  # by whether a token is glued to the next
_SHOWN_TAGS = 3

COLUMNS = ("ID", "FORM", "LEMMA", "UPOS", "XPOS", "FEATS", "HEAD", "DEPREL", "DEPS", "MISC")


class _Multiwords(NamedTuple):
    """A batch's multiword tokens, which CoNLL-U writes as ranges. Each field is by token."""

    forms: list[str]
    firsts: Ints  # its first word, in the batch
    sizes: Ints  # in words
    starts: Ints  # in the text

    @staticmethod
    def of(batch: Batch) -> "_Multiwords":
        ranges = batch.running.ranges if batch.running else []
        return _Multiwords(
            [token.form for token in ranges],
            np.array([token.first for token in ranges], int),
            np.array([token.size for token in ranges], int),
            np.array([token.start for token in ranges], int),
        )

    @property
    def lasts(self) -> Ints:
        return self.firsts + self.sizes - 1

    @property
    def words(self) -> Ints:
        return ragged_cells(self.firsts, self.sizes)


def edits(batch: Batch, block: Block, layout: TableLayout, answers: Answers, with_heads: bool) -> list[Edit]:
    """Return the edits that put the answers into the input's own lines."""
    rows = batch.lines - block.first_line
    names = layout.header
    sorts_features = True  # unless the input has them in another order
    if "FEATS" in names and any("=" in tag for tag in answers.tags):
        given, _ = block.column(rows, names.index("FEATS"))
        sorts_features = all(features == _sorted(features) for features in given)
    first, column = names[layout.tag_columns[0]], layout.tag_column_name
    tags = _tag_fields(answers.tags, column if column in tag_columns.NAMES else first.lower(), sorts_features)
    # A column of which the model knows nothing keeps what the input has.
    tags = {name: texts for name, texts in tags.items() if name == first or set(texts) != {"_"}}
    if not tags.keys() <= set(names):  # so the whole tag goes into one column
        tags = {first: [tag.replace(" ", "_") for tag in answers.tags]}
    changes: dict[str, Pieces] = {name: (texts, answers.token_tags) for name, texts in tags.items()}
    if answers.lemmas is not None:
        changes["LEMMA"] = answers.lemmas
    if with_heads and "HEAD" in names:
        heads, _ = block.column(rows, names.index("HEAD"))
        if heads == ["_"]:
            changes |= _placeholder_heads(batch)
    may_change_misc = _MISC_KEYS.keys() & answers.extras or b"Tag" in block.data
    if may_change_misc and "MISC" not in changes:
        old_misc = block.column(rows, names.index("MISC")) if "MISC" in names else (["_"], np.zeros(len(rows), int))
        if misc := _misc(old_misc, answers):
            changes["MISC"] = misc

    result: list[Edit] = []
    for name, pieces in changes.items():
        if name not in names:
            raise HmmtagError(f"{batch.source}: has no {name} column to write to; give another --output-format")
        fields = block.firsts[rows] + names.index(name)
        result.append((block.starts[fields], block.ends[fields], pieces))
    return result


def write(batch: Batch, answers: Answers, tag_column: str | None, with_heads: bool) -> bytes:
    """Return a batch of any layout as CoNLL-U.

    The output is spliced from parts, each of which has some texts and chooses one for each word. A comment or a
    range is chosen by the word after it, and the other words choose an empty text.
    """
    sentence_of = segment_ids(batch.offsets)
    positions = np.arange(len(batch.tokens)) - batch.offsets[sentence_of]
    multiwords = _Multiwords.of(batch)
    glued = _glued(batch, multiwords)
    texts = _texts(batch, glued, multiwords)
    fields = _fields(batch, answers, tag_column, with_heads, _spacings(glued, multiwords))
    data = interleaved(
        [
            *_comment_parts(batch, answers, with_heads, sentence_of, positions == 0, texts),
            _range_lines(multiwords, positions, glued),
            positions + 1,
            *_field_parts(fields, len(positions)),
            endings(batch, "\n", "\n\n"),
        ]
    )
    if unicodedata.is_normalized("NFC", " ".join([*batch.words, *multiwords.forms])):
        return data
    return unicodedata.normalize("NFC", data.decode()).encode()  # as UD demands


def _comment_parts(
    batch: Batch, answers: Answers, with_ids: bool, sentence_of: Ints, is_first: Bools, texts: bytes
) -> list[Part]:
    """Return the parts that write each sentence's ids, text and notes before its first word."""
    openings = [f"{ids}# text = " for ids in _ids(batch, with_ids)]
    if answers.nbest or answers.predictions:
        closings = ["\n" + notes(answers, index, "#") for index in range(len(batch))]
    else:
        closings = ["\n"] * len(batch)
    by_sentence = np.where(is_first, sentence_of + 1, 0).astype(np.int32)
    by_filled_sentence = np.where(is_first, np.cumsum(is_first, dtype=np.int32), 0)
    return [
        (["", *openings], by_sentence),
        (b"\n" + texts, by_filled_sentence),
        (["", *closings], by_sentence),
    ]


def _range_lines(multiwords: _Multiwords, positions: Ints, glued: Bools) -> Pieces:
    """Return the part that writes a line for each multiword token, before its first word."""
    first_ids = (positions[multiwords.firsts] + 1).tolist()
    last_ids = (positions[multiwords.firsts] + multiwords.sizes).tolist()
    spacings = [_SPACINGS[is_glued] for is_glued in glued[multiwords.lasts].tolist()]
    lines = [""]
    for first, last, form, spacing in zip(first_ids, last_ids, multiwords.forms, spacings, strict=True):
        lines.append(f"{first}-{last}\t{form}\t_\t_\t_\t_\t_\t_\t_\t{spacing}\n")
    ids = np.zeros(len(positions), np.int32)
    ids[multiwords.firsts] = np.arange(1, len(lines))
    return lines, ids


def _spacings(glued: Bools, multiwords: _Multiwords) -> Pieces:
    """Return each word's spacing, for MISC. That of a multiword token stands on its own line instead."""
    ids = glued.astype(int)
    ids[multiwords.words] = 0
    return _SPACINGS, ids


def _fields(
    batch: Batch, answers: Answers, tag_column: str | None, with_heads: bool, spacings: Pieces
) -> dict[str, Pieces]:
    """Return the columns that have something to say, by name."""
    fields: dict[str, Pieces] = {"FORM": (batch.words, batch.tokens)}
    if answers.lemmas is not None:
        fields["LEMMA"] = answers.lemmas
    column = str(tag_column) if tag_column in tag_columns.NAMES else "upos"
    for name, texts in _tag_fields(answers.tags, column, sorts=True).items():
        fields[name] = texts, answers.token_tags
    if with_heads:
        fields |= _placeholder_heads(batch)
    fields["MISC"] = _misc(spacings, answers) or spacings
    return fields


def _field_parts(fields: dict[str, Pieces], word_count: int) -> list[Part]:
    """Return the parts that write the columns after ID. Each takes with it the tabs and empty columns before it."""
    parts: list[Part] = []
    gap = "\t"
    for name in COLUMNS[1:]:
        if name not in fields:
            gap += "_\t"
            continue
        texts, ids = fields[name]
        if name in ("FORM", "LEMMA"):  # these have too many texts to join each to its gap
            parts += [same(gap, word_count), (texts, ids)]
        else:
            parts.append(([gap + text for text in texts], ids))
        gap = "\t"
    return parts


def _placeholder_heads(batch: Batch) -> dict[str, Pieces]:
    """Return HEAD and DEPREL columns in which every word hangs from its sentence's first."""
    first_words = batch.offsets[segment_ids(batch.offsets)]
    is_later = (np.arange(len(batch.tokens)) != first_words).astype(int)
    return {"HEAD": (["0", "1"], is_later), "DEPREL": (["root", "dep"], is_later)}


def _ids(batch: Batch, wanted: bool) -> list[str]:
    """Return, by sentence, the comments that place it. Prose is numbered by its sentences, other input by its lines."""
    running = batch.running
    documents = batch.layout.documents(batch) or {}
    if running and len(running.paragraphs):
        comments = _ids_by_sentence(batch, running.paragraphs)
        if not batch.position.sentences:
            documents = {0: name_in_output(batch.source)} | documents
    elif wanted or running or documents or batch.position.document is not None:
        comments = _ids_by_line(batch)
    else:
        return [""] * len(batch)
    for index, document in documents.items():
        if 0 <= index < len(comments):
            name = "_".join(printable(document).split())
            comments[index] = f"# newdoc id = {name}\n{comments[index]}"
    return comments


def _ids_by_sentence(batch: Batch, opens_paragraph: Bools) -> list[str]:
    comments = []
    for number, opens in enumerate(opens_paragraph.tolist(), batch.position.sentences + 1):
        paragraph = "# newpar\n" if opens else ""
        comments.append(f"{paragraph}# sent_id = {batch.file_number}-{number}\n")
    return comments


def _ids_by_line(batch: Batch) -> list[str]:
    first_lines = appended(batch.lines, 0)[batch.offsets[:-1]]
    lines = np.where(np.diff(batch.offsets) > 0, first_lines, 0)  # an empty sentence takes no line's number
    counters: defaultdict[int, Iterator[int]] = defaultdict(lambda: count(1))  # a line may hold several
    return [f"# sent_id = {batch.file_number}-{line}.{next(counters[line])}\n" for line in lines.tolist()]


def _glued(batch: Batch, multiwords: _Multiwords) -> Bools:
    """Return, by word, whether no space follows it. None does inside a multiword token."""
    running = batch.running
    if gaps := batch.layout.gaps(batch):
        return np.array([not gap for gap in gaps[0]])[gaps[1][1:]]
    if not running:
        return np.zeros(len(batch.tokens), bool)
    starts = running.starts.copy()
    ends = running.ends.copy()
    starts[multiwords.firsts] = multiwords.starts
    ends[multiwords.lasts] = multiwords.starts + np.array(list(map(len, multiwords.forms)), int)
    next_starts = appended(starts[1:], -1)[: len(ends)]
    glued: Bools = next_starts == ends
    glued[ragged_cells(multiwords.firsts, multiwords.sizes - 1)] = True
    return glued


def _texts(batch: Batch, glued: Bools, multiwords: _Multiwords) -> bytes:
    """Return a line for each sentence that has words: its text, with any word that the margin broke made whole."""
    if between := batch.layout.gaps(batch):
        return _texts_with_gaps(batch, spelled_out(between))
    # A multiword token's first word writes its form, and the others nothing.
    forms = [*batch.words, "", *multiwords.forms]
    nothing = len(batch.words)
    form_ids = batch.tokens.copy()
    form_ids[multiwords.words] = nothing
    form_ids[multiwords.firsts] = nothing + 1 + np.arange(len(multiwords.forms))

    gaps = [" ", "", "\n"]
    gap_ids = glued.astype(np.int8)
    last_words = batch.offsets[1:][np.diff(batch.offsets) > 0] - 1
    gap_ids[last_words] = gaps.index("\n")
    return interleaved([(forms, form_ids), (gaps, gap_ids)])


def _texts_with_gaps(batch: Batch, gaps: list[str]) -> bytes:
    """Between two sentences, the marks before the first space close the one, and the rest open the other."""
    words, lines, opening = spelled_out((batch.words, batch.tokens)), [], gaps[0]
    for start, end in pairwise(np.unique(batch.offsets).tolist()):
        closing = re.split(r"\s", gaps[end])[0]
        inside = "".join(chain.from_iterable(zip(words[start:end], [*gaps[start + 1 : end], closing], strict=True)))
        lines.append(" ".join((opening + inside).split()) + "\n")
        opening = gaps[end].removeprefix(closing)
    return "".join(lines).encode()


def _tag_fields(tags: Sequence[str], column: str, sorts: bool) -> dict[str, list[str]]:
    """Return, for each column that changes, each tag's text in it. Features go to their own column."""
    tags = [tag.replace(" ", "_") for tag in tags]  # CoNLL-U allows no space there
    if column not in tag_columns.NAMES:
        return {column.upper(): list(tags)}
    columns = tag_columns.columns_of(tags, column)
    values = [tag_columns.values_of(tag, columns) for tag in tags]
    fields = {name.upper(): [own[name] for own in values] for name in columns}
    if sorts and "FEATS" in fields:
        fields["FEATS"] = list(map(_sorted, fields["FEATS"]))
    return fields


def _sorted(features: str) -> str:
    return "|".join(sorted(features.split("|"), key=str.lower))


def why_invalid(tags: Sequence[str], tag_column: str | None) -> str | None:
    """Return why UD's validator will refuse a file that is written anew with these tags, or None if it will not."""
    if "upos" not in tag_columns.NAMES.get(str(tag_column), ("upos",)):
        return "the model's tags go to XPOS, and UPOS stays empty"
    others = sorted({tag.partition("|")[0] for tag in tags} - tag_columns.UNIVERSAL_TAGS)
    return f"{sample(others, _SHOWN_TAGS)} is no universal tag; --tag-map renames tags" if others else None


def _misc(old: Pieces, answers: Answers) -> Pieces | None:
    """Return the MISC column with this run's notes in place of an earlier run's, or None if that changes nothing."""
    old_texts, old_ids = old
    dropped_keys = ("", "_", *_MISC_KEYS.values())
    kept = [[item for item in text.split("|") if item.partition("=")[0] not in dropped_keys] for text in old_texts]
    added = {key: answers.extras[name] for name, key in _MISC_KEYS.items() if name in answers.extras}
    if added:
        column: Pieces = ["|".join(items) for items in kept], old_ids
        for key, (texts, ids) in added.items():
            column = _with_item(column, ([f"{key}={text.translate(_ESCAPES)}" for text in texts], ids))
        return column
    if any(f"{key}=" in text for text in old_texts for key in _MISC_KEYS.values()):
        return ["|".join(items) or "_" for items in kept], old_ids
    return None


def _with_item(misc: Pieces, added: Pieces) -> Pieces:
    """Return MISC with one more item for each word. Each distinct pair is joined once."""
    (texts, ids), (items, item_ids) = misc, added
    pairs, pair_ids = distinct(ids.astype(np.int64) * len(items) + item_ids, len(texts) * len(items))
    joined = (f"{texts[pair // len(items)]}|{items[pair % len(items)]}" for pair in pairs.tolist())
    return [text.lstrip("|") for text in joined], pair_ids
