"""Dictionaries of headwords, each with raw text, and gold tags and lemmas."""

import csv
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path

from benchmarks.corpora import Sentence, read, text_of, words_of
from benchmarks.word_lists import Task, published

_CLOSED = ("DET", "PRON", "AUX", "ADP", "CCONJ", "SCONJ", "PART")
_FREEDICT = {"n": "NOUN", "v": "VERB", "adj": "ADJ", "adv": "ADV", "pron": "PRON", "prep": "ADP", "conj": "CCONJ"}
_FREEDICT |= {"num": "NUM"}
LANGUAGES = {"hu_szeged": "Hungarian", "pt_bosque": "Portuguese", "sv_lines": "Swedish", "en_ewt": "English"}


def _entries(pairs: Iterable[tuple[str, str]]) -> dict[str, set[str]]:
    entries = defaultdict(set)
    for word, tag in pairs:
        if " " not in word:
            entries[word].add(tag)
    return dict(entries)


def lemmas_of(sentences: list[Sentence]) -> list[str]:
    return [lemma for sentence in sentences for _, lemma in sentence]


def drawn_from(name: str, folder: Path, split: str, function_words: bool = True) -> Task:
    """The 2,000 commonest lemmas of the training text, and perhaps the usual forms of its function words.

    Where there is no training split, dev serves; to score on dev, its last quarter is then held out.
    """
    source = "train" if any(folder.glob("*train*")) else "dev"
    train, lemmas, test, gold = (read(folder, part, column) for part in (source, split) for column in ("upos", "lemma"))
    if source == split:
        cut = 3 * len(train) // 4
        train, lemmas, test, gold = train[:cut], lemmas[:cut], test[cut:], gold[cut:]
    entries = drawn_entries(train, lemmas_of(lemmas), 2000, function_words)
    name = f"2,000 headwords{' alone' * (not function_words)}, {name}"
    return Task(name, entries, words_of(train), train, test, {}, lemmas=lemmas_of(gold))


def drawn_entries(train: list[Sentence], lemmas: list[str], size: int, function_words: bool) -> dict[str, set[str]]:
    tokens = [
        (word.lower(), tag, lemma)
        for (word, tag), lemma in zip((token for tokens in train for token in tokens), lemmas, strict=True)
        if tag not in ("PROPN", "PUNCT", "SYM", "X") and any(map(str.isalpha, lemma))
    ]
    counts, words = Counter(lemma for _, _, lemma in tokens), Counter(word for word, _, _ in tokens)
    commonest = set(sorted(counts, key=lambda lemma: (-counts[lemma], lemma))[:size])
    forms = Counter((word, tag) for word, tag, _ in tokens if tag in _CLOSED and function_words)
    pairs = [(lemma, tag) for _, tag, lemma in tokens if lemma in commonest]
    pairs += [(word, tag) for (word, tag), count in forms.items() if count >= max(2, words[word] / 10)]
    return _entries(pairs)


def tsez(corpora: Path, lists: Path, split: str, affixes: bool) -> Task:
    rows = list(csv.reader(text_of(published(lists, "tsez")).splitlines()[1:]))
    entries = _entries((word, tag) for word, tag in rows if affixes or word == word.strip("-"))
    train, test = (read(corpora / "tsez", part, "upos") for part in ("train", split))
    name, lemmas = f"Stems{' and affixes' * affixes}, Tsez", lemmas_of(read(corpora / "tsez", split, "lemma"))
    return Task(name, entries, words_of(train), train, test, {}, lemmas=lemmas)


def swahili(corpora: Path, lists: Path, split: str) -> Task:
    """Only nouns and verbs are scored, since the dictionary and the corpus disagree on the rest."""
    rows = (line.split("\t") for line in text_of(published(lists, "freedict-swh")).splitlines())
    train, test = (read(corpora / "swahili", part, "2") for part in ("train", split))
    nouns_and_verbs, scored = (
        [[(word, tag if tag in ("NOUN", "VERB") else "_") for word, tag in tokens] for tokens in part]
        for part in (train, test)
    )
    entries = _entries((word, _FREEDICT.get(tag, "X")) for word, tag in rows)
    return Task("FreeDict, Swahili", entries, words_of(train), nouns_and_verbs, scored, {})


def headword_tasks(corpora: Path, lists: Path, split: str = "test") -> Iterator[Task]:
    yield from (tsez(corpora, lists, split, affixes) for affixes in (False, True))
    yield swahili(corpora, lists, split)
    yield from (drawn_from(language, corpora / folder, split) for folder, language in LANGUAGES.items())
