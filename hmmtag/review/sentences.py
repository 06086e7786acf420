"""Sentences to check: drawing them at random, keeping them in sheets, and what they say of a model's accuracy."""

import math
import random
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np

from hmmtag.common.overwriting import is_forced
from hmmtag.common.sentences import batch_from, batches_of
from hmmtag.common.text import plural
from hmmtag.errors import HmmtagError
from hmmtag.evaluation.agreement import Agreement
from hmmtag.formats.corpora.layouts import sheet
from hmmtag.formats.corpora.layouts.sheet import SheetRow, SheetSentence
from hmmtag.formats.tables.workbook import SHEET_SUFFIXES, write_sheet
from hmmtag.model.inference import Inference
from hmmtag.model.words.confidence import Confidence
from hmmtag.model.words.lemmas.lemmatiser import Lemmatiser
from hmmtag.model.words.model import WordModel
from hmmtag.reading.checked import CheckedSentence, CheckedToken
from hmmtag.training.words.inputs.corpus import Corpus

DOUBTFUL = 0.75  # a token with a lower confidence stands out
_LARGEST_SHEET = 20 << 20  # bytes; a larger file beside a new sheet is not opened to see if it is one
_FEWEST_JUDGED, _LEAST_ACCEPTED = 20, 0.25  # tokens, and the share of them whose guess stands
_Z = 1.96  # for an interval of 95%

Words = tuple[str, ...]


def drawn(corpus: Corpus, count: int, is_excluded: Callable[[Words], bool], seed: str) -> list[tuple[int, Words]]:
    """Return up to `count` different sentences with their numbers, in random order."""
    spellings, size = list(corpus.word_ids), corpus.sentence_count
    shards = list(corpus.stretches())
    firsts = np.cumsum([0, *(len(shard.offsets) - 1 for shard in shards)])
    found: dict[Words, int] = {}
    for number in random.Random(seed).sample(range(size), size):
        place = int(np.searchsorted(firsts, number, "right")) - 1
        start, end = shards[place].offsets[number - firsts[place] :][:2]
        words = tuple(spellings[word] for word in shards[place].tokens[start:end].tolist())
        if not is_excluded(words):
            found.setdefault(words, number + 1)
        if len(found) == count:
            break
    return [(number, words) for words, number in found.items()]


def guessed(
    model: WordModel, confidence: Confidence | None, sentences: Sequence[tuple[int, Words]]
) -> list[SheetSentence]:
    """Return the sentences with the model's tags and lemmas."""
    batch = batch_from([words for _, words in sentences], "sentences", [number for number, _ in sentences])
    inference, lemmatiser = Inference(model, batch), Lemmatiser(model)
    tags = inference.decode()
    sure = confidence.of_tags(inference, tags).tolist() if confidence else [None] * len(tags)
    rows = []
    for word, tag_id, chance in zip(batch.spellings(), tags.tolist(), sure, strict=True):
        tag = model.tags[tag_id]
        rows.append(SheetRow(word, tag, chance, lemmatiser.lemma(word, tag) if lemmatiser else ""))
    return [
        SheetSentence(str(number), own) for (number, _), own in zip(sentences, batch.by_sentence(rows), strict=True)
    ]


def is_doubtful(row: SheetRow) -> bool:
    return row.confidence is not None and row.confidence < DOUBTFUL


def as_sheet(sentences: Iterable[SheetSentence], suffix: str) -> bytes:
    """An empty row parts the sentences."""
    rows: list[Sequence[str | float]] = [sheet.HEADER]
    highlighted = set()
    for sentence in sentences:
        highlighted |= {len(rows) + place for place, row in enumerate(sentence.rows, 1) if is_doubtful(row)}
        rows += [*sheet.cells_in(sentence), [""] * len(sheet.HEADER)]
    return write_sheet(rows[:-1], suffix, sheet.WIDTHS, highlighted)


def in_sheets_beside(name: str) -> Iterator[Words]:
    """Yield the sentences of the sheets in a new one's folder. Someone may be checking them still."""
    for path in sorted(Path(name).parent.iterdir()):
        with suppress(HmmtagError, OSError):
            if path.suffix.lower() in SHEET_SUFFIXES and path.is_file() and path.stat().st_size < _LARGEST_SHEET:
                yield from (sentence.words for sentence in sheet.read_sheet(str(path)) or ())


def as_checked(sentence: SheetSentence) -> CheckedSentence:
    return tuple(CheckedToken(row.word, row.tag or row.guess, row.lemma) for row in sentence.rows)


def refuse_if_contradicted(sentences: Sequence[SheetSentence], name: str) -> None:
    """Stop if so few guesses stand that the tags can hardly belong to these words."""
    rows = [row for sentence in sentences for row in sentence.rows if row.tag != sheet.UNKNOWN]
    accepted = sum(row.tag in ("", row.guess) for row in rows)
    if len(rows) >= _FEWEST_JUDGED and accepted < _LEAST_ACCEPTED * len(rows) and not is_forced():
        raise HmmtagError(
            f"{name}: only {accepted:,} of its {len(rows):,} guesses stand, so its tags seem to be beside the wrong "
            "words; check the sheet, or give --force if it is right"
        )


def accuracy_of_guesses(sentences: Sequence[SheetSentence]) -> str | None:
    """Say how many guesses were right. A sentence that was left half done would show only its errors."""
    done = [
        found.rows for found in sentences if 2 * sum(row.tag == sheet.UNKNOWN for row in found.rows) < len(found.rows)
    ]
    agreement = Agreement()
    guesses = batches_of(([(row.word, row.guess) for row in rows] for rows in done), "guesses")
    for gold, guess in zip(batches_of(map(sheet.gold_of, done), "sheet"), guesses, strict=True):
        agreement.add(gold, guess.tags, guess.token_tags)
    if not (figures := agreement.figures(induced=True)):
        return None
    share, tokens = figures["accuracy"], figures["tagged_tokens"]
    # The bootstrap allows for errors that come together, and Wilson's interval for a sample with hardly any.
    low, high = figures["accuracy_interval"] or (share, share)
    centre = (share + _Z**2 / (2 * tokens)) / (1 + _Z**2 / tokens)
    reach = _Z * math.sqrt(share * (1 - share) / tokens + _Z**2 / (4 * tokens**2)) / (1 + _Z**2 / tokens)
    return (
        f"In {plural(len(done), 'checked sentence')}, {share:.1%} of {tokens:,} guesses were right "
        f"(95% interval {min(low, centre - reach):.1%} to {max(high, centre + reach):.1%})."
    )
