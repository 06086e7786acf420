"""A model with what its user added: everything that the commands and `Tagger` do with one."""

import logging
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from hmmtag.common.arrays import Ints, appended, distinct, look_up, starts_of
from hmmtag.common.cohorts import Cohorts
from hmmtag.common.entries import shared_entries
from hmmtag.common.files import StrPath
from hmmtag.common.sentences import Sentences, Token, batches_of
from hmmtag.common.tag_columns import NAMES, CompoundTags, columns_of, projected
from hmmtag.common.text import canonical, printable, sample
from hmmtag.errors import HmmtagError
from hmmtag.formats.corpora.options import Prose, ReadOptions, Tags
from hmmtag.formats.interned import Column, spelled_out
from hmmtag.formats.prose.shared import SharedTokenizer
from hmmtag.model.file.store import load_model, of_words
from hmmtag.model.hmm import Kind, Model
from hmmtag.model.inference import Inference, distributions
from hmmtag.model.lexicon import Lexicon
from hmmtag.model.sparse import TagLists
from hmmtag.model.words.lemmas.lemmatiser import LemmaMemory, Lemmatiser
from hmmtag.model.words.model import WordModel
from hmmtag.reading.arrays import array_batches
from hmmtag.reading.corpora import Reading, known_words_of, options_for
from hmmtag.reading.inputs import CorpusInput, LexiconInput, TagMapInput, tag_map_of
from hmmtag.reading.lexicons import LexiconReading, warn_of_lacking_tags

if TYPE_CHECKING:
    from hmmtag.evaluation.scoring import Score
    from hmmtag.formats.corpora.answers import Answers, Predictions
    from hmmtag.model.series.model import SeriesModel
    from hmmtag.model.words.confidence import Confidence

log = logging.getLogger("hmmtag")

NO_LEMMAS = (
    "the model has no lemmas; train it, without --textbook, on CoNLL-U or columns that have them, "
    "with a --lexicon, or with a --dictionary that has them or is of headwords"
)
IMPOSSIBLE = "the model gives this sentence probability zero, so it got the tags with the fewest impossible steps"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Questions:
    """What to work out besides the tags."""

    decoder: str = "viterbi"
    log_probability: bool = False
    probabilities: bool = False
    confidence: bool = False
    sources: bool = False
    lemmas: bool = False
    only_readings: bool = False  # an analyser's stream is given back, so the readings' tags need no names
    nbest: int | None = None
    predict: int | None = None


def _lexicon_for(model: WordModel, given: LexiconInput) -> Lexicon | None:
    """The model's own words stand for the text, in judging how the list is to be read and spelt."""
    from hmmtag.reading.spelling import fitted_to

    counts = model.word_weights()
    lexicon = LexiconReading(given).build_lexicon(counts, model.tags)
    if lexicon and len(columns := columns_of(model.tags, model.tag_column)) > 1:
        lexicon = _with_whole_tags(lexicon, model, CompoundTags(model.tags, columns))
    if lexicon is None or model.kind is Kind.TEXTBOOK:
        return lexicon
    return fitted_to(lexicon, counts, "lexicon", model.respelling)[0]


def _with_whole_tags(lexicon: Lexicon, model: WordModel, compound: CompoundTags) -> Lexicon:
    """A part of a compound tag, such as its UPOS, allows all the tags that agree with it."""
    wholes = {
        tag: [model.tags[whole] for whole in compound.agreeing(tag)] for tag in lexicon.tags - model.tag_ids.keys()
    }
    if not any(wholes.values()):
        return lexicon
    shared, kinds = shared_entries(list(lexicon.entries.values()))
    entries = [{whole: 0.0 for tag in entry for whole in wholes.get(tag) or [tag]} for entry in shared]
    return lexicon.with_entries(dict(zip(lexicon.entries, map(entries.__getitem__, kinds.tolist()), strict=True)))


def _names_of_tags(inference: Inference, decoder: str, names: list[str]) -> list[str]:
    tags, batch = inference.decode(decoder), inference.sentences
    if True in inference.impossible.tolist():
        log.warning(f"{batch.place(int(batch.offsets[inference.impossible.argmax()]))}: {IMPOSSIBLE}")
    return list(map(names.__getitem__, tags.tolist()))


def _predictions(inference: Inference, positions: int, names: list[str]) -> "Predictions":
    from hmmtag.formats.corpora.answers import Predictions

    has_words = np.diff(inference.sentences.offsets) > 0
    rows = inference.predictions(positions)[has_words].reshape(-1, len(names))
    return Predictions(
        distributions(TagLists.full(rows), names), (positions * starts_of(has_words)).tolist(), positions
    )


@dataclass(frozen=True, eq=False, repr=False)
class Annotator:
    model: Model
    lexicon: Lexicon | None = None
    tag_map: Mapping[str, str] = field(default_factory=dict)
    columns: tuple[str, ...] = ()  # if only some of those that the model's tags stand for are wanted
    own_text: Callable[[], str] | None = None  # gives the start of the prose to be tagged, to learn abbreviations from

    @staticmethod
    def load(path: StrPath, lexicon: LexiconInput | None = None, tag_map: TagMapInput | None = None) -> "Annotator":
        model = load_model(path)
        entries = None if lexicon is None else _lexicon_for(of_words(model, "--lexicon"), lexicon)
        warn_of_lacking_tags(entries, model.tag_ids)
        return Annotator(model, entries, tag_map_of(tag_map))

    @cached_property
    def names(self) -> list[str]:
        """By tag id, the tag as it is shown."""
        tags = self.model.tags
        if self.columns:
            tags = [projected(tag, self._own_columns, self.columns) for tag in tags]
        return [self.tag_map.get(tag, tag) for tag in tags]

    @cached_property
    def _own_columns(self) -> tuple[str, ...]:
        return columns_of(self.model.tags, self.model.tag_column)

    @property
    def shown_columns(self) -> tuple[str, ...]:
        """Those of CoNLL-U that the names stand for."""
        return self.columns or self._own_columns

    @cached_property
    def _compound_tags(self) -> CompoundTags | None:
        return CompoundTags(self.names, self.shown_columns) if len(self.shown_columns) > 1 else None

    def for_column(self, name: str | int | None) -> "Annotator":
        """Return one that gives only these columns of CoNLL-U, if the model has those and more."""
        wanted = NAMES.get(str(name), ())
        is_richer = wanted and set(wanted) < set(self._own_columns)
        return replace(self, columns=wanted) if is_richer else self

    @cached_property
    def has_lemmas(self) -> bool:
        return isinstance(self.model, WordModel) and bool(
            (self.lexicon and self.lexicon.lemmas) or Lemmatiser(self.model)
        )

    def batches(self, sentences: Iterable[Iterable[Any]], source: str) -> Iterator[Sentences]:
        return (
            array_batches(sentences, len(self.model.measures), source)
            if self.model.measures
            else batches_of(sentences, source)
        )

    def _options(self, tags: Tags) -> ReadOptions:
        if isinstance(self.model, WordModel):
            options = options_for(self.model, tags, self.lexicon)
        else:
            model = cast("SeriesModel", self.model)
            options = ReadOptions(
                tags=tags,
                measures=tuple(model.measures),
                usual_tag_column=model.tag_column,
                usual_sequence_column=model.sequence_column,
            )
        return replace(options, tag_map=self.tag_map, known_tags={*self.model.tags, *self.tag_map})

    def read(
        self,
        corpus: CorpusInput,
        tags: Tags = Tags.OPTIONAL,
        unfinished: bool = False,
        split: str | None = None,
        null_flush: bool = False,
        keeps_tags: bool = False,
    ) -> Reading:
        options = replace(self._options(tags), unfinished=unfinished, split=split, null_flush=null_flush)
        return Reading(corpus, replace(options, keeps_tags=keeps_tags, tokenizer=self.tokenizer))

    def split(self, text: str, layout: str = "auto", tokenize: bool | None = None) -> list[str]:
        """The tokens of one sentence, given as a string."""
        from hmmtag.formats.corpora.sample import Sample
        from hmmtag.formats.prose.passages import tokenised

        if self.model.measures:
            return text.split()
        if layout == "chars":
            return list(canonical("".join(text.split())))
        options = self._options(Tags.IGNORED)
        if tokenize is None and layout == "auto" and options.prose is not Prose.NEVER:
            line = Sample(f"{text}\n".encode(), options, True)
            tokenize = (
                len(text.split()) == 1 or line.is_prose(True)
                if options.prose is Prose.IF_UNSPACED
                else line.spacing >= (1 if options.prose is Prose.IF_PLAIN else 0)
            )
        if not tokenize:
            return text.split()
        return tokenised(
            [printable(" ".join(text.split()))], np.ones(1, bool), self.tokenizer.get(), "sentence", 1
        ).spellings()

    @cached_property
    def tokenizer(self) -> SharedTokenizer:
        model, own_text = self.model, self.own_text
        if not (isinstance(model, WordModel) and own_text):
            return self._options(Tags.IGNORED).tokenizer
        return SharedTokenizer(lambda _: known_words_of(model, self.lexicon, own_text()))

    @cached_property
    def lemma_memory(self) -> LemmaMemory:
        lemmatiser = Lemmatiser(of_words(self.model, "--lemmas"), self.lexicon.lemmas if self.lexicon else ())
        if not lemmatiser:
            raise HmmtagError(NO_LEMMAS)
        return LemmaMemory(lemmatiser)

    def lemma_column(self, batch: Sentences, tags: Ints) -> Column:
        memory, names = self.lemma_memory, self.model.tags
        pairs, ids = distinct(batch.tokens.astype(np.int64) * len(names) + tags, len(batch.words) * len(names))
        words, tag_ids = (side.tolist() for side in np.divmod(pairs, len(names)))
        return memory.lemmas(
            list(zip(map(batch.words.__getitem__, words), map(names.__getitem__, tag_ids), strict=True))
        ), ids

    def lemmas(self, batch: Sentences, tags: Ints) -> list[str]:
        return spelled_out(self.lemma_column(batch, tags))

    @cached_property
    def confidence(self) -> "Confidence":
        from hmmtag.model.words.confidence import Confidence

        return Confidence.of(self.model)

    @cached_property
    def calibrates(self) -> bool:
        from hmmtag.model.words.confidence import why_no_confidence

        return why_no_confidence(self.model) is None

    def infer(self, batch: Sentences) -> Inference:
        return Inference(self.model, batch, self.lexicon)

    def infer_one(self, tokens: Iterable[Any]) -> Inference:
        if not isinstance(tokens, (str, bytes)) and not self.model.measures:
            tokens = list(tokens)
            if inference := Inference.of_words(self.model, tokens, self.lexicon):
                return inference
        return self.infer(next(self.batches([tokens], "sentence")))

    def tag_one(self, tokens: Iterable[Any], decoder: str, names: list[str]) -> list[tuple[str, str]]:
        """Return one sentence's tokens with these names of their tags."""
        if not self.model.measures and not isinstance(tokens, (str, bytes)):
            tokens = list(tokens)
            if decoder == "viterbi" and (tagged := self.model.tag_sentence(tokens, self.lexicon, names)):
                return tagged
            if inference := Inference.of_words(self.model, tokens, self.lexicon):
                return list(zip(tokens, _names_of_tags(inference, decoder, names), strict=True))
        return self.tagged(next(self.batches([tokens], "sentence")), decoder, names)[0]

    def tagged(self, batch: Sentences, decoder: str, names: list[str]) -> list[list[tuple[str, str]]]:
        tokens = batch.spellings() if batch.values is None else batch.values.tolist()
        return batch.by_sentence(list(zip(tokens, _names_of_tags(self.infer(batch), decoder, names), strict=True)))

    def fill_one(self, tokens: Iterable[Token], decoder: str) -> list[tuple[str, str]]:
        """Return one sentence's words and tags, where a token that is a pair keeps its tag."""
        from .analyses import holding_its_tags

        model = of_words(self.model, "fill_tags")
        if decoder == "viterbi" and not self.tag_map and not isinstance(tokens, (str, bytes)):
            tokens = list(tokens)
            pairs = {place: token for place, token in enumerate(tokens) if type(token) is tuple and len(token) == 2}
            held = {place: model.tag_ids.get(tag, -1) for place, (_, tag) in pairs.items() if isinstance(tag, str)}
            words = [pairs[place][0] if place in held else token for place, token in enumerate(tokens)]
            if -1 not in held.values() and (
                found := model.memory(self.lexicon).fill_tags(model, words, held, self.names)
            ):
                return found
        batch = holding_its_tags(next(batches_of([tokens], "sentence")))
        answers, _ = self.answer(batch, Questions(decoder=decoder))
        return list(zip(batch.spellings(), spelled_out((list(answers.tags), answers.token_tags)), strict=True))

    def answer(self, batch: Sentences, questions: Questions) -> tuple["Answers", list[str]]:
        """The answers, and the places of the sentences that had probability zero."""
        from hmmtag.formats.corpora.answers import Answers
        from hmmtag.reporting.sources import word_sources

        from .analyses import HeldTags, with_analyses

        if questions.sources:
            of_words(self.model, "--sources")
        names = self.names
        held = HeldTags.of(batch, self.model.tags, names, self._compound_tags)
        inference = Inference(self.model, batch, self.lexicon, (held.allowed, held.choices) if held else None)
        tags = inference.decode(questions.decoder)
        is_calibrated = questions.probabilities and self.calibrates and questions.decoder != "filter"
        chances = self.confidence.of_tags(inference, tags) if questions.confidence or is_calibrated else None
        if chances is not None and held:
            chances[held.are_whole] = 1
        probabilities = None
        if is_calibrated and chances is not None:
            probabilities = self.confidence.distributions(inference, tags, chances)
        elif questions.probabilities:
            probabilities = inference.marginals(questions.decoder == "filter")
        answers = Answers(
            names,
            tags,
            inference.log_joint(tags) if questions.log_probability else None,
            distributions(probabilities, names) if probabilities else None,
            inference.best_paths(questions.nbest, names) if questions.nbest else None,
            _predictions(inference, questions.predict, names) if questions.predict else None,
            word_sources(inference) if questions.sources else None,
            self.lemma_column(batch, tags) if questions.lemmas and not batch.cohorts else None,
            questions.nbest or 0,
            chances if questions.confidence else None,
        )
        if batch.cohorts:
            answers = self._with_readings(answers, batch.cohorts, probabilities, questions)
        if held and held.is_part.any():
            batch = held.completed_in(batch, answers, self.shown_columns)
        impossible = batch.offsets[:-1][inference.impossible]
        return with_analyses(answers, batch), list(map(batch.place, impossible.tolist()))

    def _with_readings(
        self, answers: "Answers", cohorts: Cohorts, probabilities: TagLists | None, questions: Questions
    ) -> "Answers":
        chooser = of_words(self.model, "an analyser's stream").chooser
        if probabilities:
            answers = replace(answers, reading_probabilities=chooser.probabilities(cohorts, probabilities))
        if questions.only_readings:
            return replace(answers, readings=chooser.readings(cohorts, answers.token_tags))
        readings, (tags, token_tags), lemmas = chooser.choose(cohorts, answers.token_tags, self.names)
        answers = replace(answers, tags=tags, token_tags=token_tags, readings=readings)
        return replace(answers, lemmas=lemmas) if questions.lemmas else answers

    def score(self, batches: Iterable[Sentences], decoder: str, threads: int | None) -> "Score":
        from hmmtag.evaluation.scoring import score_model

        from .training_text import noting_training_text

        batches = noting_training_text(batches, self.model.training)
        return score_model(
            self.model,
            batches,
            self.lexicon,
            decoder,
            threads,
            self.names,
            self.lemmas if self.has_lemmas else None,
            self.columns,
        )

    def sentence(self, tokens: list[str], may_be_tagged: bool = True) -> Sentences:
        """As typed: words or rows such as `1.5,2`, perhaps each with one of the model's tags after a slash."""
        pairs = [token.rpartition("/") for token in tokens]
        slashed = may_be_tagged and all(word for word, _, _ in pairs)
        unknown = [tag for _, _, tag in pairs if tag not in self.model.tag_ids]
        tagged = slashed and not unknown
        if slashed and 0 < len(unknown) < len(pairs):
            raise HmmtagError(f"the model has no tag {sample(unknown)}; its tags are {sample(self.model.tags, 20)}")
        words, tags = ([pair[0] for pair in pairs], [pair[2] for pair in pairs]) if tagged else (tokens, None)
        batch = next(batches_of([zip(words, tags or ["_"] * len(words), strict=True)], "sentence"))
        if not self.model.measures:
            return batch
        rows = [["nan" if cell == "NA" else cell for cell in re.split("[,;]", word)] for word in words]
        return replace(batch, values=next(self.batches([rows], "sentence")).values)

    def explain(self, sentence: Sentences) -> dict[str, Any]:
        from hmmtag.reporting.given_path import path_factors
        from hmmtag.reporting.trellis import explain

        if not len(sentence.tokens):
            raise HmmtagError("there is no sentence to explain; give its words, as in `hmmtag explain the dog barks`")
        inference = self.infer(sentence)
        facts, given = (
            explain(inference),
            appended(look_up(sentence.tags, self.model.tag_ids), -1)[sentence.token_tags],
        )
        return facts | ({"given_path": path_factors(inference, given.tolist())} if given.min() >= 0 else {})
