"""Many separate texts as one batch: a document's passages, a table's cells, or a program's strings."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from hmmtag.common.arrays import Ints, starts_of
from hmmtag.formats.corpora.structure import is_markup

from .known_words import LEARNING_BYTES, KnownWords
from .passages import Wrapping, in_tokens, in_words, tokenizer_for
from .running import PlacedSentences
from .tokens import Settled


class GivenWord(NamedTuple):
    """A word that the document marks as one."""

    start: int
    end: int
    tag: str = ""
    lemma: str = ""
    handle: Any = None  # the layout's own


class Passage(NamedTuple):
    text: str
    line: int
    words: Sequence[GivenWord] = ()  # in order
    is_sentence: bool = False
    is_file: bool = False  # its line breaks are read as a file's are; otherwise they are spaces
    handle: Any = None


class Texts(NamedTuple):
    """The sentences' offsets count from the start of their own passage."""

    passages: Sequence[Passage]
    sentences: PlacedSentences
    firsts: Ints  # by passage, its first word; and the end of the last
    given: dict[int, GivenWord]  # by word


def tokenised_texts(passages: Sequence[Passage], known: KnownWords, source: str) -> Texts:
    if known.tokenizer is None:
        tokenizer_for(known, "\n".join(passage.text for passage in passages)[:LEARNING_BYTES])
    lines: list[str] = []
    opens: list[bool] = []
    sizes = []
    for passage in passages:
        own = _lines_of(passage)
        opens += [True, *(Wrapping(known).opens(own)[1:] if passage.is_file and own[1:] else [False] * len(own[1:]))]
        lines += own
        sizes.append(len(own))
    origins = starts_of([len(passage.text) + 1 for passage in passages])
    given = [
        (origin, word) for origin, passage in zip(origins.tolist(), passages, strict=False) for word in passage.words
    ]
    starts, ends = np.array([(at + word.start, at + word.end) for at, word in given], np.int32).reshape(-1, 2).T
    whole = np.repeat(np.array([passage.is_sentence for passage in passages], bool), sizes)
    first_line = passages[0].line if passages else 1
    tokens = in_tokens(lines, np.array(opens, bool), known, source, first_line, Settled(starts, ends, whole))
    assert tokens.running
    batch = in_words(tokens, known, np.searchsorted(tokens.running.starts, starts))
    running = batch.running
    assert running
    owners = np.searchsorted(origins, running.starts, "right") - 1
    firsts = np.searchsorted(running.starts, origins)
    line_shifts = np.array([passage.line for passage in passages], int) - starts_of(sizes)[:-1] - first_line
    openers = batch.offsets[:-1]
    running = running._replace(
        shifts=np.repeat(-origins[owners, None], 2, axis=1),
        paragraphs=(firsts[owners[openers]] == openers) & ~whole[batch.lines[openers] - first_line],
    )
    words = dict(zip(np.searchsorted(running.starts, starts).tolist(), (word for _, word in given), strict=True))
    return Texts(passages, replace(batch, running=running, lines=batch.lines + line_shifts[owners]), firsts, words)


def _lines_of(passage: Passage) -> list[str]:
    """As long as the text, so that offsets hold."""
    text = passage.text.replace("\r\n", "\n ").replace("\r", "\n").replace("\0", " ")
    if not passage.is_file:
        return text.split("\n")
    lines = (" " + text[1:] if text.startswith("\ufeff") else text).split("\n")
    return [" " * len(line) if "<" in line[:20] and is_markup(line) else line for line in lines]
