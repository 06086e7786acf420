"""What a model of words learns from, once it has been read."""

import hashlib
from collections import Counter, defaultdict
from collections.abc import Collection, Container, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from hmmtag.common.entries import Entries
from hmmtag.common.multiwords import Analysis, Multiwords, Parts, key_of
from hmmtag.common.orthography import Respelling
from hmmtag.common.sentences import Sentences, batch_from
from hmmtag.common.text import canonical, canonical_words
from hmmtag.formats.corpora.annotations import lemmas_to_learn, ranges_of
from hmmtag.formats.prose.running import Range
from hmmtag.model.hmm import Kind
from hmmtag.model.lexicon import Lexicon
from hmmtag.model.words.lemmas.listed import ANY_TAG, Lemmas, Row
from hmmtag.model.words.model import WordModel
from hmmtag.reading.checked import CheckedSentence, checked_digest
from hmmtag.segmentation.model import Segmentation
from hmmtag.training.answers import Source
from hmmtag.training.settings import Settings

from .corpus import Corpus
from .segmenting import WrittenText, describe_segmentation, fit_segmentation

FEWEST_HOSTS = 3
_COMMON_ENDING, _FEWEST_SPLITS = 100, 5  # words; tokens
LEAST_SPLIT_SHARE = 0.05  # of a form's tokens; fewer are slips of the pen
CLITIC_SHARE = 0.7  # of the forms that it could be split from


class Annotations:
    def __init__(self) -> None:
        self._lemmas = Counter[Row]()
        self._ranges = Counter[tuple[str, Parts]]()
        self.written: WrittenText | None = None
        self._inside = Counter[str]()  # words that were parts of ranges
        self._checked_words = Counter[str]()

    def observing(self, batches: Iterable[Sentences]) -> Iterator[Sentences]:
        self.written = WrittenText()
        for batch in self.written.observing(batches):
            self._count_lemmas(batch)
            self._count_ranges(batch, ranges_of(batch))
            yield batch

    def add_checked(self, sentences: Sequence[CheckedSentence]) -> None:
        """Count the tokens that checked sentences split, and those that they leave whole, if they split any."""
        tokens = [token for sentence in sentences for token in sentence]
        ranges = [
            Range(at, token.multiword[1], token.multiword[0]) for at, token in enumerate(tokens) if token.multiword
        ]
        if not ranges:
            return
        pairs = [[token[:2] for token in sentence] for sentence in sentences]
        batch = batch_from(pairs, "checked sentences", range(len(pairs)))
        self._count_ranges(batch, ranges)
        self._checked_words.update(token.word for token in tokens)
        self.written = self.written or WrittenText()
        self.written.add_tokens(batch, ranges, np.zeros(len(tokens), bool))

    def _count_ranges(self, batch: Sentences, ranges: Iterable[Range]) -> None:
        for first, size, form, _ in ranges:
            parts = tuple(key_of(canonical(batch.words[word])) for word in batch.tokens[first : first + size])
            self._ranges[key_of(canonical(form)), parts] += 1
            self._inside.update(parts)

    def _count_lemmas(self, batch: Sentences) -> None:
        if not (column := lemmas_to_learn(batch)):
            return
        words, lemmas, tagged = canonical_words(batch.words), canonical_words(column[0]), batch.token_tags >= 0
        sizes = len(words), len(batch.tags) + 1, len(lemmas)
        keys, counts = np.unique(
            np.ravel_multi_index((batch.tokens[tagged], batch.token_tags[tagged], column[1][tagged]), sizes),
            return_counts=True,
        )
        columns = zip((words, batch.tags, lemmas), np.unravel_index(keys, sizes), strict=True)
        rows: Iterator[Any] = zip(*(map(texts.__getitem__, ids.tolist()) for texts, ids in columns), strict=True)
        for row, count in zip(rows, counts.tolist(), strict=True):
            if row[2] not in ("", "_", "<unknown>"):
                self._lemmas[row] = self._lemmas.get(row, 0) + count

    def forget(self, words: Container[str]) -> None:
        self._lemmas = Counter({row: count for row, count in self._lemmas.items() if row[0] not in words})
        self._ranges = Counter({key: count for key, count in self._ranges.items() if key[0] not in words})

    def respell(self, respelling: Respelling) -> None:
        lemmas = Counter[Row]()
        for (word, tag, lemma), count in self._lemmas.items():
            lemmas[respelling(word), tag, lemma] += count
        self._lemmas = lemmas

    def rows(self) -> list[Row]:
        """The commonest first."""
        return [row for row, _ in self._lemmas.most_common()]

    def lemmas(self, tags: Collection[str], listed: Iterable[Row], inherited: Lemmas | None) -> Lemmas | None:
        """The commonest in the treebank; failing that a list's first, or that of the model that training began with."""
        rows = [*self.rows(), *listed, *(inherited.rows() if inherited else ())]
        by_pair = {(word, tag): lemma for word, tag, lemma in reversed(rows) if tag in tags}
        others = {(word, ANY_TAG, lemma) for word, tag, lemma in rows if tag not in tags}
        return Lemmas.of([*((*pair, lemma) for pair, lemma in by_pair.items()), *others]) if rows else None

    def multiwords(self, word_counts: Iterable[tuple[str, float]]) -> Multiwords | None:
        if not self._ranges:
            return None
        seen: defaultdict[str, float] = defaultdict(float)
        for word, count in (*word_counts, *self._checked_words.items()):
            seen[key_of(word)] += count
        whole = {word: count - self._inside[word] for word, count in seen.items() if count > self._inside[word]}
        split = Counter[str]()
        for (form, _), count in self._ranges.items():
            split[form] += count
        forms = {
            form: Analysis(parts, round(share, 3))
            for (form, parts), _ in reversed(self._ranges.most_common())
            if (share := split[form] / (split[form] + whole.get(form, 0))) >= LEAST_SPLIT_SHARE
        }
        known = {word for word, count in seen.items() if count}
        endings = Counter(word[-1] for word in whole if word[:-1] in known)
        forms = {form: found for form, found in forms.items() if not _is_slip(form, found, split[form], endings)}
        return Multiwords(dict(sorted(forms.items())), *(_clitics(forms, whole, known, step) for step in (1, -1)))


def _is_slip(form: str, analysis: Analysis, count: int, endings: Counter[str]) -> bool:
    """Whether a letter that many whole words add to a known one was seldom split off, as in `cats` for `cat's`."""
    parts, share = analysis
    is_seldom = count == 1 or (count < _FEWEST_SPLITS and share < 0.5)
    return is_seldom and form.isalpha() and parts == (form[:-1], form[-1]) and endings[form[-1]] >= _COMMON_ENDING


def _clitics(forms: Mapping[str, Analysis], whole: Collection[str], known: set[str], step: int) -> dict[str, Parts]:
    """The endings that several hosts take and few whole words have; with a `step` of -1, the beginnings."""
    hosts = Counter[tuple[str, Parts]]()
    for form, (parts, _) in forms.items():
        host, *clitics = parts[::step]
        if form != host and form[::step].startswith(host[::step]):
            hosts[form[::step][len(host) :], tuple(clitics[::step])] += 1
    found: dict[str, Parts] = {}
    spellings = tuple(spelling for (spelling, _), count in hosts.items() if count >= FEWEST_HOSTS)
    unsplit = [word[::step] for word in whole if word[::step].endswith(spellings) and word not in forms]
    for (spelling, parts), count in hosts.most_common():
        if count < FEWEST_HOSTS:
            break
        rivals = [word[: -len(spelling)][::step] for word in unsplit if word.endswith(spelling)]
        if count >= CLITIC_SHARE * (count + sum(host in known or not spelling.isalpha() for host in rivals)):
            found.setdefault(spelling[::step], parts)
    return dict(sorted(found.items()))


def _if_any_inflects(rows: list[Row]) -> list[Row]:
    """A column of lemmas that only repeats the words would teach that none inflects."""
    return rows if any(word != lemma for word, _, lemma in rows) else []


def _digest(answers: Entries) -> str:
    """Unlike a lexicon's, this depends on the order of each entry's tags."""
    return hashlib.sha256(ascii(sorted((word, list(tags)) for word, tags in answers.items())).encode()).hexdigest()


@dataclass(frozen=True, eq=False, repr=False)
class TrainingData:
    """`words` are those of `init`, then the tagged text's and the raw text's. The corpora number them so."""

    words: list[str]
    corpus: Corpus
    lexicon: Lexicon | None = None
    tagged: Corpus | None = None
    init: WordModel | None = None
    formats: frozenset[str] = frozenset()  # of the corpus's files
    tag_column: str | None = None
    word_column: int | None = None
    text_column: str | None = None
    dictionaries: tuple[Lexicon, ...] = ()
    annotations: Annotations = field(default_factory=Annotations)  # of the tagged text
    multiwords: Multiwords | None = None
    word_lists: Sequence[Entries] = ()  # the lexicon and the dictionaries, as they were read
    prose_segmentation: Segmentation | None = None  # by which raw prose was split
    tag_map: Mapping[str, str] = field(default_factory=dict)
    checked: Sequence[CheckedSentence] = ()
    answer_sources: Mapping[str, list[Source]] = field(default_factory=dict)  # of those, and of the corrections
    soft_lexicon_tags: Sequence[str] = ()  # if the first dictionary is a lexicon beside checked sentences
    lexicon_is_implied: bool = False  # by an analyser's readings in the corpus, so it is no input of its own
    respelling: Respelling = field(default_factory=Respelling)  # which all the words here have been given

    def text_counts(self) -> dict[str, float]:
        """Return each word's count, in the raw and the tagged text together."""
        counts = sum(corpus.word_counts(len(self.words)) for corpus in (self.corpus, self.tagged) if corpus)
        return dict(zip(self.words, np.asarray(counts).tolist(), strict=True))

    def annotated(self, model: WordModel, segmentation: Segmentation, lemmas: Lemmas | None) -> WordModel:
        """Return the model with what it knows of text besides tags. The textbook's has no lemmas or multiwords."""
        model = replace(model, segmentation=segmentation, prose=self.prose)
        model = replace(model, word_column=self.word_column, text_column=self.text_column)
        if model.kind is Kind.TEXTBOOK:
            return model
        inherited = self.init.corrected_lemmas if self.init else None
        rows = [*(inherited.rows() if inherited else ()), *self.corrected_lemmas()]
        corrected = Lemmas.of({row[:2]: row for row in rows}.values()) if rows else None
        entries = {word: list(tags) for word, tags in self.lexicon.answers.items()} if self.lexicon else {}
        spellings = [*(self.init.headword_spellings.rows() if self.init and self.init.headword_spellings else ())]
        spellings += [row for words in (self.lexicon, *self.dictionaries) if words for row in words.spellings]
        model = replace(
            model, respelling=self.respelling, headword_spellings=Lemmas.of(set(spellings)) if spellings else None
        )
        return replace(
            model,
            lemmas=lemmas,
            corrected_lemmas=corrected,
            corrected_entries=entries,
            multiwords=self.multiwords and self.multiwords.beside(segmentation.clitics is not None),
        )

    def learn_segmentation(self, settings: Settings) -> Segmentation:
        """Return where words and sentences end: as raw prose has taught, or else as the other inputs show."""
        segmentation = self.prose_segmentation
        if segmentation is None:
            segmentation = self.init.segmentation if self.init else Segmentation()
            if not settings.textbook and "chars" not in self.formats:
                segmentation = fit_segmentation(self.annotations.written, self.word_lists, segmentation, settings)
        if not self.init:
            describe_segmentation(segmentation)
        return segmentation

    def corrected_lemmas(self) -> list[Row]:
        """Those that a person gave, in answers about words and then in checked sentences."""
        answered = self.lexicon.answer_lemmas if self.lexicon else []
        return [*answered, *(token[:3] for sentence in self.checked for token in sentence if token.lemma)]

    def learn_lemmas(self, tags: Sequence[str]) -> Lemmas | None:
        listed = self.lexicon.lemmas_of_answers_too() if self.lexicon else []
        listed = _if_any_inflects(listed)
        listed += [
            (word, ANY_TAG, lemma) for words in self.dictionaries for word, _, lemma in _if_any_inflects(words.lemmas)
        ]
        return self.annotations.lemmas(frozenset(tags), listed, self.init.lemmas if self.init else None)

    @property
    def induced(self) -> bool:
        """Whether the tags will be the model's own invention."""
        return self.init.induced if self.init else not (self.lexicon or self.tagged or self.checked)

    @property
    def prose(self) -> bool:
        return "prose" in self.formats or bool(self.init and self.init.prose)

    def digests(self) -> dict[str, Any]:
        answers = self.lexicon.answers if self.lexicon else {}
        lexicon = self.lexicon.without_answers() if self.lexicon and not self.lexicon_is_implied else None
        records: dict[str, object] = {
            "corpus": self.corpus.digest(),
            "lexicon": {"words": len(lexicon.entries), "sha256": lexicon.digest()}
            if lexicon and lexicon.entries
            else None,
            "corrections": {"words": len(answers), "sha256": _digest(answers)} if answers else None,
            "tagged": self.tagged and self.tagged.digest(),
            "checked": checked_digest(self.checked) if self.checked else None,
            "init": self.init and {"fingerprint": self.init.fingerprint()},
        }
        for number, words in enumerate(self.dictionaries, 1):
            records[f"dictionary {number}"] = {"words": len(words.entries), "sha256": words.digest()}
        return {name: record for name, record in records.items() if record}
