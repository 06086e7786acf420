"""Published word lists, each with raw text and gold tags that were made without it."""

import random
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping
from itertools import islice
from pathlib import Path
from statistics import mean
from typing import Any, NamedTuple

import hmmtag
from benchmarks.corpora import Sentence, read, split_file, text_of, words_of

# The twelve tags of Petrov, Das and McDonald, in which Moby and Wiktionary are compared with a treebank.
TWELVE = {"PROPN": "NOUN", "AUX": "VERB", "CCONJ": "CONJ", "SCONJ": "CONJ", "PART": "PRT", "INTJ": "X"}
TWELVE |= {"PUNCT": ".", "SYM": "."}
MOBY = {
    letter: tag
    for tag, letters in [("NOUN", "Nph"), ("VERB", "Vti"), ("ADJ", "A"), ("ADV", "v"), ("CONJ", "C"), ("ADP", "P"),
                         ("PRON", "ro"), ("DET", "DI"), ("X", "!"), ("_", "e")]
    for letter in letters
}  # fmt: skip
PENN = dict.fromkeys([*",:$#", "``", "''", "-LRB-", "-RRB-", "HYPH", "NFP", "SYM", "PUNCT"], ".")
PENN |= {"NNPS": "NNP", "PROPN": "NNP", "NUM": "CD"}
_OPEN = ("NOUN", "VERB", "ADJ", "n", "v", "adj")


class Task(NamedTuple):
    name: str
    lexicon: Any
    raw: list[list[str]]
    tagged: list[Sentence]  # from which a person's answers are simulated
    test: list[Sentence]
    compared_as: Mapping[str, str]
    tag_map: Mapping[str, str] | None = None
    lemmas: list[str] | None = None  # by test token

    @property
    def language(self) -> str:
        return self.name.split(", ")[-1]

    def train(self, **options: Any) -> hmmtag.Tagger:
        return hmmtag.train_em(self.raw, lexicon=self.lexicon, tag_map=self.tag_map, **options)

    def drawn_sentences(self, tokens: int) -> list[Sentence]:
        """Random sentences of the raw text, with so many tokens in all, as a person would check them."""
        shuffled, drawn = random.Random(1).sample(self.tagged, len(self.tagged)), []
        while sum(map(len, drawn)) < tokens:
            drawn.append(shuffled.pop())
        return drawn

    def commonest_answers(self, count: int) -> dict[str, list[str]]:
        return dict(islice(((word, tags) for word, tags in usual_tags(self.tagged).items() if word.isalpha()), count))

    def scored_training_text(self) -> list[Sentence]:
        """The tagged text, without the tags that the test text leaves unscored."""
        scored = {tag for sentence in self.test for _, tag in sentence}
        return [[(word, tag if tag in scored else "_") for word, tag in sentence] for sentence in self.tagged]

    def pairs(self, tagger: hmmtag.Tagger) -> list[tuple[str, str, str]]:
        """Each test token with its gold and its predicted tag, as they are compared."""
        found = (tag for sentence in tagger.tag_sents(words_of(self.test)) for _, tag in sentence)
        gold = (token for sentence in self.test for token in sentence)
        same = self.compared_as
        return [(word, same.get(a, a), same.get(b, b)) for (word, a), b in zip(gold, found, strict=True)]

    def accuracy(self, tagger: hmmtag.Tagger) -> float:
        return mean(gold == found for _, gold, found in self.pairs(tagger) if gold != "_")

    def lemma_accuracy(self, lemmatize: Callable[[list[str]], list[str]]) -> float:
        """Of nouns, verbs and adjectives, in any case."""
        found = (lemma for words in words_of(self.test) for lemma in lemmatize(words))
        rows = zip((tag for tokens in self.test for _, tag in tokens), self.lemmas or (), found, strict=True)
        return mean(gold.lower() == lemma.lower() for tag, gold, lemma in rows if tag in _OPEN and gold != "_")


def usual_tags(sentences: list[Sentence]) -> dict[str, list[str]]:
    """By lower-case word, the commonest first: the tags that have a tenth of its tokens, in order."""
    counts: dict[str, Counter[str]] = defaultdict(Counter)
    for word, tag in (token for sentence in sentences for token in sentence):
        counts[word.lower()][tag] += 1
    ranked = sorted(counts.items(), key=lambda item: (-item[1].total(), item[0]))
    return {word: [tag for tag, n in tags.most_common() if n >= tags.total() / 10] for word, tags in ranked}


def short_list(folder: Path, language: str, split: str) -> Task:
    train, test = (read(folder, part, "upos") for part in ("train", split))
    left_out = ("PROPN", "PUNCT", "SYM", "X")
    words = [[(w, tag) for w, tag in s if tag not in left_out and any(map(str.isalpha, w))] for s in train]
    entries = {word: set(tags) for word, tags in list(usual_tags(words).items())[:500]}
    return Task(f"500 commonest words, {language}", entries, words_of(train), train, test, {})


def published(folder: Path, name: str) -> Path:
    return next(iter(sorted(folder.glob(f"{name}.*"))), folder / name)


def dictionaries(corpora: Path, lists: Path, split: str = "test") -> Iterator[Task]:
    for name, file, column, same, tag_map in [
        ("Moby, English", "moby", "upos", TWELVE, MOBY),
        ("FreeLing, English", "freeling-en", "xpos", PENN, None),
    ]:
        train, test = (read(corpora / "en_ewt", part, column) for part in ("train", split))
        yield Task(name, published(lists, file), words_of(train), train, test, same, tag_map)
    for language, treebank in (("Portuguese", "pt_bosque"), ("Swedish", "sv_lines")):
        dev, test, scored = (read(corpora / treebank, part, "upos") for part in ("dev", "test", split))
        lexicon = published(lists, f"wiktionary-{treebank[:2]}")
        yield Task(f"Wiktionary, {language}", lexicon, words_of(dev + test), dev, scored, TWELVE)


def all_tasks(corpora: Path, lists: Path, split: str = "test") -> Iterator[Task]:
    yield from dictionaries(corpora, lists, split)
    texts = (text_of(Path(str(split_file(corpora / "malagasy", part)))) for part in ("raw", split))
    raw, test = ([line.split() for line in text.splitlines() if line.strip()] for text in texts)
    pairs = ([token.rpartition("|") for token in line] for line in test)
    gold = [[(word, tag.removesuffix("-H")) for word, _, tag in line] for line in pairs]  # dev also marks heads
    yield Task("Four hours' work, Malagasy", published(lists, "malagasy"), raw, [], gold, {})
    for treebank, language in (("en_ewt", "English"), ("hu_szeged", "Hungarian"), ("vi_vtb", "Vietnamese")):
        yield short_list(corpora / treebank, language, split)
