"""Writing CoNLL-U, anew or into the input's own lines."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import count

import numpy as np

from hmmtag.common.arrays import Bools, Ints, ragged_cells, segment_ids
from hmmtag.common.text import printable, sample
from hmmtag.errors import HmmtagError
from hmmtag.formats.corpora.answers import Answers, notes
from hmmtag.formats.corpora.blocks import Block
from hmmtag.formats.corpora.layout import Batch
from hmmtag.formats.corpora.options import CONLLU_COLUMNS
from hmmtag.formats.corpora.splicing import Edit, Part, Pieces, each, interleaved, same
from hmmtag.formats.corpora.table_layout import TableLayout
from hmmtag.formats.corpora.writing import endings
from hmmtag.formats.interned import spelled_out

_UPOS = "ADJ ADP ADV AUX CCONJ DET INTJ NOUN NUM PART PRON PROPN PUNCT SCONJ SYM VERB X"
_MISC_KEYS = {"probabilities": "TagProbabilities", "source": "TagSource"}
_ESCAPES = str.maketrans({mark: f"%{ord(mark):02X}" for mark in "|="})


COLUMNS = ("ID", "FORM", "LEMMA", "UPOS", "XPOS", "FEATS", "HEAD", "DEPREL", "DEPS", "MISC")
_WITH_FEATURES = re.compile(r"[^|]+\|(_|[^|=]+=.+)")


def have_features(tags: Sequence[str]) -> bool:
    return any("|" in tag and _WITH_FEATURES.fullmatch(tag) for tag in tags)


def edits(batch: Batch, block: Block, layout: TableLayout, answers: Answers, with_heads: bool) -> list[Edit]:
    rows, names = batch.lines - block.first_line, layout.header
    given = block.column(rows, names.index("FEATS"))[0] if "FEATS" in names and have_features(answers.tags) else []
    tags = _tag_fields(
        answers.tags, layout.tag_columns[0], names, all(features == _sorted(features) for features in given)
    )
    changes: dict[str, Pieces] = {names[column]: (texts, answers.token_tags) for column, texts in tags.items()}
    if answers.lemmas is not None:
        changes["LEMMA"] = answers.lemmas
    if with_heads and "HEAD" in names and block.column(rows, names.index("HEAD"))[0] == ["_"]:
        changes |= _placeholder_heads(batch)
    if "MISC" not in changes and (_MISC_KEYS.keys() & answers.extras or b"Tag" in block.data):
        olds = block.column(rows, names.index("MISC")) if "MISC" in names else (["_"], np.zeros(len(rows), int))
        changes |= {"MISC": misc} if (misc := _misc(olds, answers)) else {}
    if lacking := [name for name in changes if name not in names]:
        raise HmmtagError(f"{batch.source}: has no {lacking[0]} column to write to; give another --output-format")
    fields = {name: block.firsts[rows] + names.index(name) for name in changes}
    return [(block.starts[fields[name]], block.ends[fields[name]], pieces) for name, pieces in changes.items()]


def write(batch: Batch, answers: Answers, tag_column: str | None, with_heads: bool) -> bytes:
    sentence_of = segment_ids(batch.offsets)
    positions = np.arange(len(batch.tokens)) - batch.offsets[sentence_of]
    tags = _tag_fields(answers.tags, CONLLU_COLUMNS[str(tag_column)][0], COLUMNS, True)
    ranges = batch.running.ranges if batch.running else []
    firsts, sizes, origins = (
        np.array([(token.first, token.size, token.start) for token in ranges], int).reshape(-1, 3).T
    )
    forms, inner = [token.form for token in ranges], ragged_cells(firsts, sizes)
    glued = _glued(batch, firsts, sizes, origins, forms)
    texts, range_ids = _texts(batch, glued, firsts, inner, forms), np.zeros(len(positions), np.int32)
    spacings = [("_", "SpaceAfter=No")[is_glued] for is_glued in glued[firsts + sizes - 1].tolist()]
    rows = zip((positions[firsts] + 1).tolist(), (positions[firsts] + sizes).tolist(), forms, spacings, strict=True)
    range_lines = ["", *(f"{a}-{b}\t{form}\t_\t_\t_\t_\t_\t_\t_\t{spacing}\n" for a, b, form, spacing in rows)]
    range_ids[firsts], glued[inner] = np.arange(1, len(range_lines)), False
    misc: Pieces = ["_", "SpaceAfter=No"], glued.astype(int)
    fields: dict[str, Pieces] = {
        "FORM": (batch.words, batch.tokens),
        **({} if answers.lemmas is None else {"LEMMA": answers.lemmas}),
        **{COLUMNS[column]: (names, answers.token_tags) for column, names in tags.items()},
        **(_placeholder_heads(batch) if with_heads else {}),
        "MISC": _misc(misc, answers) or misc,
    }
    openers = np.where(positions == 0, sentence_of + 1, 0).astype(np.int32)
    asked = answers.nbest or answers.predictions
    closings = ["\n" + notes(answers, index, "#") for index in range(len(batch))] if asked else ["\n"] * len(batch)
    parts: list[Part] = [
        (["", *(f"{ids}# text = " for ids in _ids(batch, with_heads))], openers),
        (b"\n" + texts, np.where(openers, np.cumsum(positions == 0, dtype=np.int32), 0)),
        (["", *closings], openers),
        (range_lines, range_ids),
        positions + 1,
    ]
    gap = "\t"
    for name in COLUMNS[1:]:
        if name in ("FORM", "LEMMA") and name in fields:  # these have too many texts to join each to its gap
            parts += [same(gap, len(positions)), fields[name]]
        elif name in fields:
            parts.append(([gap + text for text in fields[name][0]], fields[name][1]))
        gap = "\t" if name in fields else gap + "_\t"
    data = interleaved([*parts, endings(batch, "\n", "\n\n")])
    composed = unicodedata.is_normalized("NFC", " ".join([*batch.words, *forms]))
    return data if composed else unicodedata.normalize("NFC", data.decode()).encode()  # as UD demands


def _placeholder_heads(batch: Batch) -> dict[str, Pieces]:
    """Every word hangs from its sentence's first."""
    later = (np.arange(len(batch.tokens)) != batch.offsets[segment_ids(batch.offsets)]).astype(int)
    return {"HEAD": (["0", "1"], later), "DEPREL": (["root", "dep"], later)}


def _ids(batch: Batch, wanted: bool) -> list[str]:
    """By sentence, the comments that place it. Prose is numbered by its sentences, other input by its lines."""
    running, documents = batch.running, batch.layout.documents(batch) or {}
    if running and len(running.paragraphs):
        numbered = enumerate(running.paragraphs.tolist(), batch.position.sentences + 1)
        ids = ["# newpar\n" * opens + f"# sent_id = {batch.file_number}-{number}\n" for number, opens in numbered]
        documents = documents if batch.position.sentences else {0: batch.source} | documents
    else:
        lines = (np.append(batch.lines, 0)[batch.offsets[:-1]] * (np.diff(batch.offsets) > 0)).tolist()
        wanted = wanted or bool(running or documents) or batch.position.document is not None
        counters: defaultdict[int, Iterator[int]] = defaultdict(lambda: count(1))  # a line may hold several
        ids = [f"# sent_id = {batch.file_number}-{line}.{next(counters[line])}\n" * wanted for line in lines]
    return [
        f"# newdoc id = {'_'.join(printable(documents[index]).split())}\n{comments}" if index in documents else comments
        for index, comments in enumerate(ids)
    ]


def _glued(batch: Batch, firsts: Ints, sizes: Ints, origins: Ints, forms: list[str]) -> Bools:
    """By word, whether no space follows its token, if it ends one. The others are of the multiword tokens."""
    if not (running := batch.running):
        return np.zeros(len(batch.tokens), bool)
    starts, ends = running.starts.copy(), running.ends.copy()
    starts[firsts], ends[firsts + sizes - 1] = origins, origins + np.array(list(map(len, forms)), int)
    glued: Bools = np.append(starts[1:], -1)[: len(ends)] == ends
    glued[ragged_cells(firsts, sizes - 1)] = True
    return glued


def _texts(batch: Batch, glued: Bools, firsts: Ints, inner: Ints, forms: list[str]) -> bytes:
    """A line for each sentence with words: as it was written, but with a word that was broken at the margin whole."""
    tokens, gaps = batch.tokens.copy(), glued.astype(np.int8)
    tokens[inner] = len(batch.words)
    tokens[firsts] = np.arange(len(forms)) + len(batch.words) + 1
    gaps[batch.offsets[1:][np.diff(batch.offsets) > 0] - 1] = 2
    return interleaved([([*batch.words, "", *forms], tokens), ([" ", "", "\n"], gaps)])


def _tag_fields(tags: Sequence[str], column: int, names: Sequence[str], sorts: bool) -> dict[int, list[str]]:
    """For each column that changes, each tag's text in it. Features go to their own column."""
    tags = [tag.replace(" ", "_") for tag in tags]  # CoNLL-U allows no space there
    if names[column] != "UPOS" or "FEATS" not in names or not have_features(tags):
        return {column: list(tags)}
    parts = [tag.partition("|") for tag in tags]
    features = [(_sorted(part[2]) if sorts else part[2]) or "_" for part in parts]
    return {column: [part[0] or "_" for part in parts], names.index("FEATS"): features}


def _sorted(features: str) -> str:
    return "|".join(sorted(features.split("|"), key=str.lower))


def why_invalid(tags: Sequence[str], tag_column: str | None) -> str | None:
    """Why UD's validator will refuse a file that is written anew with these tags."""
    if tag_column == "xpos":
        return "the model's tags go to XPOS, and UPOS stays empty"
    others = sorted({tag.partition("|")[0] for tag in tags} - set(_UPOS.split()))
    return f"{sample(others, 3)} is no universal tag; --tag-map renames tags" if others else None


def _misc(olds: Pieces, answers: Answers) -> Pieces | None:
    """The MISC column without what an earlier run put there, and with this one's; None if that changes nothing."""
    extras = {key: spelled_out(answers.extras[name]) for name, key in _MISC_KEYS.items() if name in answers.extras}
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
