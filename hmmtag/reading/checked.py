"""Checked sentences in any form, as the words, tags and lemmas."""

import hashlib
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from hmmtag.common.text import canonical
from hmmtag.errors import HmmtagError
from hmmtag.formats.corpora.annotations import lemma_column, ranges_of
from hmmtag.formats.corpora.options import ReadOptions, Tags
from hmmtag.formats.interned import spelled_out

from .corpora import Reading
from .inputs import CorpusInput, corpus_files


class CheckedToken(NamedTuple):
    word: str
    tag: str  # `_` if the person could not tell
    lemma: str = ""  # empty unless the person gave one
    multiword: tuple[str, int] | None = None  # if it opens a token of several words: that token, and how many


CheckedSentence = tuple[CheckedToken, ...]


def read_checked(
    given: CorpusInput | None, tag_map: Mapping[str, str], known_tags: Collection[str]
) -> list[tuple[object, list[CheckedSentence]]]:
    """Return each source with its sentences: a sheet, any other tagged file, or (word, tag[, lemma]) in memory."""
    if given is None:
        return []
    files = corpus_files(given)
    if files is None:
        return [(given, latest_of(tuple(map(_token, sentence)) for sentence in given))]  # type: ignore[union-attr,arg-type]
    tag_map = {old: new for old, new in tag_map.items() if old not in known_tags}  # a sheet has mapped ones
    options = ReadOptions(tags=Tags.SOME, side_file=True, trains=True, tag_map=tag_map, known_tags=known_tags)
    return [(file, latest_of(_sentences_in(Reading(file, options)))) for file in files]


def _sentences_in(reading: Reading) -> Iterator[CheckedSentence]:
    for batch in reading:
        tags, column = spelled_out(([*batch.tags, "_"], batch.token_tags)), lemma_column(batch)
        lemmas = ["" if lemma == "_" else lemma for lemma in spelled_out(column)] if column else [""] * len(tags)
        tokens = list(map(_token, zip(batch.spellings(), tags, lemmas, strict=True)))
        for first, size, form, _ in ranges_of(batch):
            tokens[first] = tokens[first]._replace(multiword=(canonical(form), size))
        yield from map(tuple, batch.by_sentence(tokens))


def _token(given: Any) -> CheckedToken:
    if isinstance(given, CheckedToken):
        return given
    is_row = isinstance(given, tuple | list) and len(given) in (2, 3) and all(isinstance(cell, str) for cell in given)
    if not is_row or not all(given[:2]):
        raise HmmtagError(f"a checked token is (word, tag) or (word, tag, lemma), not {given!r:.60}")
    word, tag, lemma = (*map(canonical, given), "")[:3]
    return CheckedToken(word, tag, lemma)


def words_in(sentence: CheckedSentence) -> tuple[str, ...]:
    return tuple(token.word for token in sentence)


def latest_of(sentences: Iterable[CheckedSentence]) -> list[CheckedSentence]:
    """Return each sentence once, as it was last checked."""
    return list({words_in(sentence): sentence for sentence in sentences if sentence}.values())


def checked_digest(sentences: Sequence[CheckedSentence]) -> dict[str, Any]:
    cells = [[tuple(token) if token.multiword else token[:3] for token in sentence] for sentence in sentences]
    sha256 = hashlib.sha256(ascii(cells).encode()).hexdigest()
    return {"sentences": len(sentences), "tokens": sum(map(len, sentences)), "sha256": sha256}
