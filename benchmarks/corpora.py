"""The public corpora, read without hmmtag's help. docs/benchmarks.md says where to get them."""

import gzip
import re
import sys
from functools import cache
from pathlib import Path

Sentence = list[tuple[str, str]]
_CONLLU = {"upos": [3], "xpos": [4], "upos+feats": [3, 5], "lemma": [2]}


def text_of(path: Path) -> str:
    data = path.read_bytes()
    return (gzip.decompress(data) if path.suffix == ".gz" else data).decode()


def split_file(folder: Path, split: str) -> Path | None:
    found = [path for path in sorted(folder.glob(f"*{split}*")) if ".conllu" in path.name]
    return next(iter(found or sorted(folder.glob(f"{split}.*"))), None)


def _slashed(text: str) -> list[Sentence]:
    lines = [line.split() for line in text.split("\n") if line.strip()]
    return [[(token.rpartition("/")[0], token.rpartition("/")[2]) for token in line] for line in lines]


@cache
def read(folder: Path, split: str, column: str) -> list[Sentence]:
    """`column` is a key of _CONLLU; a number for space-separated columns; or "tags" for word/tag text."""
    path = split_file(folder, split)
    if path is None:
        whole = sorted(path for path in folder.glob("c*") if re.fullmatch(r"c[a-r]\d\d", path.name))
        if not whole:
            sys.exit(f"{folder} has no {split} file; docs/benchmarks.md says where to get the corpora")
        sentences = [sentence for part in whole for sentence in _slashed(text_of(part))]
        return [s for n, s in enumerate(sentences) if {8: "dev", 9: "test"}.get(n % 10, "train") == split]
    if column == "tags":
        return _slashed(text_of(path))
    blocks = [block.strip("\n").split("\n") for block in text_of(path).split("\n\n") if block.strip()]
    if column.isdigit():
        return [[(row[0], row[int(column) - 1]) for row in map(str.split, block)] for block in blocks]
    tables = [[line.split("\t") for line in block] for block in blocks]
    return [
        [(row[1], "|".join(row[i] for i in _CONLLU[column])) for row in rows if row[0].isdigit()] for rows in tables
    ]


def whole(folder: Path, column: str) -> list[Sentence]:
    return [sentence for split in ("train", "dev", "test") for sentence in read(folder, split, column)]


def words_of(sentences: list[Sentence]) -> list[list[str]]:
    return [[word for word, _ in sentence] for sentence in sentences]


def lexicon_of(folder: Path, column: str, coverage: str) -> dict[str, set[str]]:
    """The pairs of all three splits ("full") or of every tenth training sentence ("tenth"), without counts."""
    entries: dict[str, set[str]] = {}
    for sentence in whole(folder, column) if coverage == "full" else read(folder, "train", column)[::10]:
        for word, tag in sentence:
            entries.setdefault(word, set()).add(tag)
    return entries


def write_columns(path: Path, sentences: list[Sentence], tagged: bool) -> Path:
    lines = ("".join(f"{word}\t{tag}\n" if tagged else f"{word}\n" for word, tag in s) + "\n" for s in sentences)
    path.write_text("".join(lines), encoding="utf-8")
    return path


def write_lexicon(path: Path, entries: dict[str, set[str]]) -> Path:
    path.write_text(
        "".join("\t".join([word, *sorted(tags)]) + "\n" for word, tags in entries.items()), encoding="utf-8"
    )
    return path
