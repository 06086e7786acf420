"""Sentences to check: drawing them at random, keeping them in sheets, and what they say of a model's accuracy."""

import math
import random
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np

from hmmtag.common.overwriting import is_forced
from hmmtag.common.sentences import batch_from, batches_of
from hmmtag.common.text import plural
from hmmtag.common.words import is_punctuation
from hmmtag.errors import HmmtagError
from hmmtag.evaluation.agreement import Agreement
from hmmtag.formats.corpora.layouts import sheet
from hmmtag.formats.corpora.layouts.sheet import SheetRow, SheetSentence
from hmmtag.formats.corpora.layouts.sheet_cells import UNKNOWN, Tagged, as_split, lemmas_in, split_in
from hmmtag.formats.prose.running import Range
from hmmtag.formats.tables.workbook import SHEET_SUFFIXES, write_sheet
from hmmtag.model.inference import Inference
from hmmtag.model.words.confidence import Confidence
from hmmtag.model.words.lemmas.lemmatiser import Lemmatiser
from hmmtag.model.words.model import WordModel
from hmmtag.reading.checked import CheckedSentence, CheckedToken
from hmmtag.training.words.inputs.corpus import Corpus

from .aids import Glossary, SentenceNotes

DOUBTFUL = 0.75  # a token with a lower confidence stands out
_LARGEST_SHEET = 20 << 20  # bytes; a larger file beside a new sheet is not opened to see if it is one
_FEWEST_JUDGED, _LEAST_ACCEPTED = 20, 0.25  # tokens, and the share of them whose guess stands
_NOT_FOUND = "split otherwise"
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
    model: WordModel,
    confidence: Confidence | None,
    sentences: Sequence[tuple[int, Words]],
    notes: SentenceNotes,
    glossary_for: Callable[[set[str]], Glossary],
) -> list[SheetSentence]:
    """Return the sentences with the model's tags and lemmas, and with what the inputs say that they mean."""
    batch = batch_from([words for _, words in sentences], "sentences", [number for number, _ in sentences])
    inference, lemmatiser = Inference(model, batch), Lemmatiser(model)
    tag_ids = inference.decode()
    words, tags = batch.spellings(), [model.tags[tag] for tag in tag_ids.tolist()]
    chances = confidence.of_tags(inference, tag_ids).tolist() if confidence else [None] * len(tags)
    lemmas = list(map(lemmatiser.lemma, words, tags)) if lemmatiser else [""] * len(tags)
    glossary = glossary_for({*words, *lemmas})
    rows = [
        SheetRow(word, tag, chance, lemma, gloss=glossary.gloss([lemma, word], [tag]))
        for word, tag, chance, lemma in zip(words, tags, chances, lemmas, strict=True)
    ]
    return [
        SheetSentence(str(number), _as_tokens(own, notes.ranges(words)), translation=notes.translation(words))
        for (number, words), own in zip(sentences, batch.by_sentence(rows), strict=True)
    ]


def _as_tokens(rows: list[SheetRow], ranges: Sequence[Range]) -> list[SheetRow]:
    """The words of a token share a row, where the person can split it otherwise."""
    rows = rows.copy()
    for first, size, form, _ in reversed(ranges):
        own = rows[first : first + size]
        guess = as_split((row.word, row.guess) for row in own)
        if len(split_in(guess)) != size:  # a word has a slash in it
            continue
        chances = [row.confidence for row in own if row.confidence is not None]
        lemmas = " ".join(row.lemma_guess for row in own).strip()
        gloss = " + ".join(row.gloss or "?" for row in own) if any(row.gloss for row in own) else ""
        rows[first : first + size] = [SheetRow(form, guess, min(chances, default=None), lemmas, gloss=gloss)]
    return rows


def is_doubtful(row: SheetRow) -> bool:
    return row.confidence is not None and row.confidence < DOUBTFUL


def as_sheet(sentences: Sequence[SheetSentence], suffix: str) -> bytes:
    """An empty row parts the sentences."""
    is_filled = {
        "gloss": any(row.gloss for sentence in sentences for row in sentence.rows),
        "translation": any(sentence.translation for sentence in sentences),
    }
    titles = [title for title in sheet.WIDTHS if is_filled.get(title, True)]
    rows: list[Sequence[str | float]] = [titles]
    highlighted = set()
    for sentence in sentences:
        highlighted |= {len(rows) + place for place, row in enumerate(sentence.rows, 1) if is_doubtful(row)}
        rows += [*sheet.cells_in(sentence, titles), [""] * len(titles)]
    return write_sheet(rows[:-1], suffix, [sheet.WIDTHS[title] for title in titles], highlighted)


def in_sheets_beside(name: str) -> Iterator[Words]:
    """Yield the sentences of the sheets in a new one's folder. Someone may be checking them still."""
    for path in sorted(Path(name).parent.iterdir()):
        with suppress(HmmtagError, OSError):
            if path.suffix.lower() in SHEET_SUFFIXES and path.is_file() and path.stat().st_size < _LARGEST_SHEET:
                yield from (sentence.words for sentence in sheet.read_sheet(str(path)) or ())


def as_checked(sentence: SheetSentence) -> CheckedSentence:
    tokens: list[CheckedToken] = []
    for row in sentence.rows:
        first, *others = (CheckedToken(*word, lemma) for word, lemma in zip(row.gold, row.lemmas, strict=True))
        tokens += [first._replace(multiword=(row.word, len(row.gold))) if others else first, *others]
    return tuple(tokens)


def refuse_if_contradicted(sentences: Sequence[SheetSentence], name: str) -> None:
    """Stop if so few guesses stand that the tags can hardly belong to these words."""
    rows = [row for sentence in sentences for row in sentence.rows if row.tag != UNKNOWN]
    accepted = sum(row.tag in ("", row.guess) for row in rows)
    if len(rows) >= _FEWEST_JUDGED and accepted < _LEAST_ACCEPTED * len(rows) and not is_forced():
        raise HmmtagError(
            f"{name}: only {accepted:,} of its {len(rows):,} guesses stand, so its tags seem to be beside the wrong "
            "words; check the sheet, or give --force if it is right"
        )


def accuracy_of_guesses(sentences: Sequence[SheetSentence]) -> str | None:
    """Say how many guesses were right. A sentence that was left half done would show only its errors."""
    done = [found.rows for found in sentences if 2 * sum(row.tag == UNKNOWN for row in found.rows) < len(found.rows)]
    agreement = Agreement()
    guesses = batches_of(([word for row in rows for word in _guesses_by_word(row)] for rows in done), "guesses")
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


def _guesses_by_word(row: SheetRow) -> list[Tagged]:
    """Return the person's words with the tags that were guessed. A word that was not found has none that is right."""
    guesses = dict(row.guessed)
    if [word for word, _ in row.guessed] == [word for word, _ in row.gold]:
        return row.guessed
    return [(word, guesses.get(word, _NOT_FOUND)) for word, _ in row.gold]


def accuracy_of_lemmas(sentences: Sequence[SheetSentence]) -> str | None:
    """Say how many guessed lemmas stand. If none was corrected, the person may not have looked at them."""
    verdicts = []
    for row in (row for sentence in sentences for row in sentence.rows if row.lemma_guess):
        words = [word for word, _ in row.guessed]
        guesses = dict(zip(words, lemmas_in(row.lemma_guess, len(words)), strict=False))
        for (word, tag), lemma in zip(row.gold, row.lemmas, strict=True):
            if (lemma or tag != UNKNOWN) and not is_punctuation(word):
                verdicts.append(word in guesses and lemma in ("", guesses[word]))
    if all(verdicts) or not any(row.lemma for sentence in sentences for row in sentence.rows):
        return None
    return f"Of {plural(len(verdicts), 'lemma')}, {sum(verdicts) / len(verdicts):.1%} were right."
