"""Many separate texts as one batch: a document's passages, a table's cells, or a program's strings."""

from collections.abc import Sequence
from dataclasses import replace
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np

from hmmtag.common.arrays import Ints, starts_of
from hmmtag.formats.corpora.structure import is_markup

from .passages import Wrapping, in_tokens, in_words
from .running import PlacedSentences
from .shared import LEARNING_BYTES, SharedTokenizer
from .tokens import Settled


class GivenWord(NamedTuple):
    """A word that the document marks as one."""

    start: int
    end: int
    tag: str = ""
    lemma: str = ""
    handle: Any = None  # the layout's own
    parts: tuple[tuple[str, "GivenWord"], ...] = ()  # the words of a multiword token, each with its form


class Passage(NamedTuple):
    text: str
    line: int
    words: Sequence[GivenWord] = ()  # in order
    is_sentence: bool = False
    is_file: bool = False  # its line breaks are read as a file's are; otherwise they are spaces
    handle: Any = None
    translation: str = ""


class Texts(NamedTuple):
    """The sentences' offsets count from the start of their own passage."""

    passages: Sequence[Passage]
    sentences: PlacedSentences
    firsts: Ints  # by passage, its first word; and the end of the last
    given: dict[int, GivenWord]  # by word


def tokenised_texts(passages: Sequence[Passage], shared: SharedTokenizer, source: str) -> Texts:
    sample = "\n".join(passage.text for passage in passages)[:LEARNING_BYTES] if shared.wants_sample else ""
    tokenizer = shared.get(sample)
    lines: list[str] = []
    opens: list[bool] = []
    sizes = []
    for passage in passages:
        rows = _lines_of(passage)
        opens += [
            True,
            *(Wrapping(tokenizer).opens(rows)[1:] if passage.is_file and rows[1:] else [False] * len(rows[1:])),
        ]
        lines += rows
        sizes.append(len(rows))
    first_line = passages[0].line if passages else 1
    if len(passages) == 1 and not (passages[0].words or passages[0].is_sentence):  # there is nothing to settle or move
        batch = in_words(in_tokens(lines, np.array(opens), tokenizer, source, first_line), tokenizer)
        assert batch.running
        batch.running.paragraphs[:1] = True
        return Texts(passages, batch, np.array([0, len(batch.tokens)]), {})
    origins = starts_of([len(passage.text) + 1 for passage in passages])
    given = [word for passage in passages for word in passage.words]
    shifts = np.repeat(origins[:-1], [len(passage.words) for passage in passages])
    starts, ends = ((shifts + np.fromiter(map(itemgetter(at), given), int)).astype(np.int32) for at in (0, 1))
    whole = np.repeat(np.array([passage.is_sentence for passage in passages], bool), sizes)
    tokens = in_tokens(lines, np.array(opens, bool), tokenizer, source, first_line, Settled(starts, ends, whole))
    assert tokens.running
    places = np.searchsorted(tokens.running.starts, starts).tolist()
    forms = (tuple(form for form, _ in word.parts) if word.parts else () for word in given)
    batch = in_words(tokens, tokenizer, dict(zip(places, forms, strict=True)))
    running, openers = batch.running, batch.offsets[:-1]
    assert running
    firsts = np.searchsorted(running.starts, origins)
    line_shifts = np.array([passage.line for passage in passages], int) - starts_of(sizes)[:-1] - first_line
    paragraphs = np.isin(openers, firsts) & ~whole[batch.lines[openers] - first_line]
    running = running._replace(shifts=(origins, -origins), paragraphs=paragraphs)
    words = dict(zip(np.searchsorted(running.starts, starts).tolist(), given, strict=True))
    for first, whole_word in [item for item in words.items() if item[1].parts]:
        words.update(enumerate((part for _, part in whole_word.parts), first))
    batch = replace(batch, running=running, lines=batch.lines + np.repeat(line_shifts, np.diff(firsts)))
    return Texts(passages, batch, firsts, words)


def _lines_of(passage: Passage) -> list[str]:
    """As long as the text, so that offsets hold."""
    text = passage.text.replace("\r\n", "\n ").replace("\r", "\n").replace("\0", " ")
    if not passage.is_file:
        return text.split("\n")
    lines = (" " + text[1:] if text.startswith("\ufeff") else text).split("\n")
    return [" " * len(line) if "<" in line[:20] and is_markup(line) else line for line in lines]
