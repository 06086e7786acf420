"""The questions themselves: a word, the model's guess, and sentences that show its uses."""

from collections import Counter
from collections.abc import Callable, Container
from typing import Any, NamedTuple

import numpy as np

from hmmtag.common.arrays import Floats, Ints, appended
from hmmtag.common.words import is_punctuation, lower_case
from hmmtag.model.inference import distributions
from hmmtag.model.words.candidates.rules import PUNCTUATION
from hmmtag.model.words.lemmas.lemmatiser import Lemmatiser
from hmmtag.model.words.model import WordModel
from hmmtag.training.words.trust.support import confidence_on, gains_of_answers
from hmmtag.training.words.trust.tagged_sample import TaggedSample

from .aids import Glossary, SentenceNotes

SAMPLED_TOKENS = 400_000  # of a larger corpus; the words worth asking about are all frequent
EXAMPLES = 3  # at a time
_KEPT_EXAMPLES = 4 * EXAMPLES
_CONSIDERED = 200  # tokens of a word
_CONTEXT = 9  # tokens on each side
_USUAL_SHARE = 0.1


class Example(NamedTuple):
    before: str
    word: str
    after: str
    translation: str = ""  # of the whole sentence

    def __str__(self) -> str:
        text = f"{self.before} [{self.word}] {self.after}".strip()
        return f"{text} ‘{self.translation}’" if self.translation else text


class Question(NamedTuple):
    word: str
    count: int  # type: ignore[assignment]
    tags: dict[str, float]  # shares, the largest first
    examples: list[Example]
    gloss: str = ""

    @property
    def guess(self) -> list[str]:
        return [tag for place, (tag, share) in enumerate(self.tags.items()) if share >= _USUAL_SHARE or not place]

    def as_json(self) -> dict[str, Any]:
        fields = {name: value for name, value in self._asdict().items() if value != ""}
        return fields | {"examples": list(map(str, self.examples[:EXAMPLES]))}


def best_questions(sample: TaggedSample, settled: Container[str], most: int, notes: SentenceNotes) -> list[Question]:
    """The most valuable first. `settled` words, in lower case, are not asked about."""
    questions: list[Question] = []
    seen = np.flatnonzero(sample.shares.sizes > 0)
    for word in seen[np.lexsort((-sample.counts[seen], -_worth(sample)[seen]))].tolist():
        if len(questions) == most:
            break
        shares = sample.shares.take(np.array([word]))
        if lower_case(sample.names[word]) not in settled and not _is_settled_mark(sample, word, shares.tags):
            (tags,) = distributions(shares.with_values(shares.values.round(4)), sample.model.tags).as_dicts()
            examples = _examples(sample, np.flatnonzero(sample.words == word), notes)
            questions.append(Question(sample.names[word], int(sample.counts[word]), tags, examples))
    return questions


def with_glosses(
    questions: list[Question], model: WordModel, glossary_for: Callable[[set[str]], Glossary]
) -> list[Question]:
    """A word that the dictionary lacks gets the gloss of its likely headword, which is then named."""
    lemmatiser = Lemmatiser(model)
    lemmas = [lemmatiser.lemma(found.word, found.guess[0]) if lemmatiser else found.word for found in questions]
    glossary = glossary_for({*lemmas, *(found.word for found in questions)})

    def gloss_of(question: Question, lemma: str) -> str:
        of_lemma = glossary.gloss([lemma], question.guess)
        return glossary.gloss([question.word], question.guess) or (of_lemma and f"{lemma}: {of_lemma}")

    return [found._replace(gloss=gloss_of(found, lemma)) for found, lemma in zip(questions, lemmas, strict=True)]


def _worth(sample: TaggedSample) -> Floats:
    """By word. A model without counts has no confidence, and is asked about its commonest words."""
    if sample.model.entry_counts is None:
        return sample.counts
    return gains_of_answers(sample, confidence_on(sample))


def _is_settled_mark(sample: TaggedSample, word: int, tags: Ints) -> bool:
    """Whether the word is punctuation that has only the tags of punctuation or, if there are none, one tag."""
    if not is_punctuation(sample.names[word]):
        return False
    classes = sample.model.vocabulary.rules.classes
    usual = classes.take(np.array([PUNCTUATION])).tags if classes else tags[:0]
    return bool(np.isin(tags, usual).all()) if len(usual) else len(tags) == 1


def _examples(sample: TaggedSample, tokens: Ints, notes: SentenceNotes) -> list[Example]:
    """Each in turn shows the use that the earlier ones show least: a tag, with the tags on either side."""
    text, tags = sample.text, appended(sample.tags, -1)
    tokens = tokens[np.unique(np.linspace(0, len(tokens) - 1, _CONSIDERED).astype(int))]
    sentences = np.searchsorted(text.offsets, tokens, side="right") - 1
    places = list(
        zip(tokens.tolist(), text.offsets[sentences].tolist(), text.offsets[sentences + 1].tolist(), strict=True)
    )
    uses = {token: [(0, tags[token]), (-1, tags[token - 1]), (1, tags[token + 1])] for token, _, _ in places}
    frequencies, shown = Counter(use for word_uses in uses.values() for use in word_uses), Counter[tuple[int, int]]()
    name = sample.names[sample.words[tokens[0]]]

    def merit(place: tuple[int, int, int]) -> float:
        token, start, end = place
        context = min(token - start, 3) + min(end - token, 4) + 2 * (sample.spellings[text.tokens[token]] == name)
        return float(context * sum((3 - 2 * abs(use[0])) * frequencies[use] / 10 ** shown[use] for use in uses[token]))

    def words(start: int, end: int) -> str:
        return " ".join(sample.spellings[spelling] for spelling in text.tokens[start:end].tolist())

    examples: list[Example] = []
    while places and len(examples) < _KEPT_EXAMPLES:
        token, start, end = place = max(places, key=merit)
        places.remove(place)
        before = "… " * (token - _CONTEXT > start) + words(max(start, token - _CONTEXT), token)
        after = words(token + 1, min(end, token + 1 + _CONTEXT)) + " …" * (token + 1 + _CONTEXT < end)
        translation = notes.translation([sample.spellings[word] for word in text.tokens[start:end].tolist()])
        if (example := Example(before, words(token, token + 1), after, translation)) not in examples:
            examples.append(example)
            shown.update(uses[token])
    return examples
