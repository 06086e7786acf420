"""Checked sentences in any form, as the words, tags and lemmas that a recipe keeps."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from hmmtag.common.text import canonical
from hmmtag.errors import HmmtagError
from hmmtag.formats.corpora.annotations import lemma_column
from hmmtag.formats.corpora.options import ReadOptions, Tags
from hmmtag.formats.interned import spelled_out

from .corpora import Reading
from .inputs import CorpusInput, corpus_files


class CheckedToken(NamedTuple):
    word: str
    tag: str  # `_` if the person could not tell
    lemma: str = ""  # empty unless the person gave one


CheckedSentence = tuple[CheckedToken, ...]


def read_checked(source: CorpusInput, tag_map: Mapping[str, str]) -> list[CheckedSentence]:
    """Read sheets, any other tagged files, or sentences of (word, tag) or (word, tag, lemma)."""
    if corpus_files(source) is None:
        return latest_of(tuple(map(_token, sentence)) for sentence in source)  # type: ignore[union-attr,arg-type]
    sentences: list[CheckedSentence] = []
    for batch in Reading(source, ReadOptions(tags=Tags.SOME, side_file=True, trains=True, tag_map=tag_map)):
        tags, column = spelled_out(([*batch.tags, "_"], batch.token_tags)), lemma_column(batch)
        lemmas = ["" if lemma == "_" else lemma for lemma in spelled_out(column)] if column else [""] * len(tags)
        sentences += map(tuple, batch.by_sentence(list(map(_token, zip(batch.spellings(), tags, lemmas, strict=True)))))
    return latest_of(sentences)


def _token(given: Any) -> CheckedToken:
    is_row = isinstance(given, tuple | list) and len(given) in (2, 3) and all(isinstance(cell, str) for cell in given)
    if not is_row or not all(given[:2]):
        raise HmmtagError(f"a checked token is (word, tag) or (word, tag, lemma), not {given!r:.60}")
    return CheckedToken(*map(canonical, given))


def words_in(sentence: CheckedSentence) -> tuple[str, ...]:
    return tuple(token.word for token in sentence)


def latest_of(sentences: Iterable[CheckedSentence]) -> list[CheckedSentence]:
    """Return each sentence once, as it was last checked."""
    return list({words_in(sentence): sentence for sentence in sentences if sentence}.values())
