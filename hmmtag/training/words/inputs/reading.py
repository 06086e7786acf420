"""Reading what training is given: word lists, tagged text and raw text."""

import logging
from collections import ChainMap, Counter
from collections.abc import Container, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, Protocol, cast

from hmmtag.common.entries import Entries
from hmmtag.common.multiwords import Multiwords
from hmmtag.common.overwriting import is_forced
from hmmtag.common.sentences import Sentences
from hmmtag.common.stages import quietly, stage
from hmmtag.common.tag_matching import advice_on_tagsets, refuse_if_reversed
from hmmtag.common.text import canonical, plural, sample
from hmmtag.errors import HmmtagError
from hmmtag.formats.corpora.annotations import lemma_column
from hmmtag.formats.corpora.layout import Batch
from hmmtag.formats.corpora.options import Prose, ReadOptions, Tags
from hmmtag.formats.prose.abbreviations import with_abbreviations
from hmmtag.formats.prose.known_words import KnownWords
from hmmtag.formats.prose.shared import LEARNING_BYTES, SharedTokenizer
from hmmtag.model.lexicon import Lexicon
from hmmtag.model.words.model import WordModel
from hmmtag.reading.checked import CheckedSentence, latest_of, read_checked, words_in
from hmmtag.reading.corpora import Reading, known_words_of, options_for, starts_of_files
from hmmtag.reading.inputs import (
    CorpusFile,
    CorpusInput,
    corpus_files,
    lexicon_sources,
    tag_map_of,
    with_folders_opened,
)
from hmmtag.reading.lexicons import LexiconReading, warn_of_lacking_tags
from hmmtag.training.answers import source_record
from hmmtag.training.recipe import Recipe
from hmmtag.training.settings import NO_TAG, USUAL_CLASS_TAGS, Settings
from hmmtag.training.words.dictionary.missing_classes import CLASS_TAGS

from .corpus import Corpus
from .data import Annotations, TrainingData
from .defaults import require_guidance
from .offered import OfferedReadings, in_the_analysers_tags
from .segmenting import WrittenText, fit_segmentation, listed_splitter

log = logging.getLogger("hmmtag")


_ENOUGH = 5000  # distinct pairs


class Observer(Protocol):
    """Takes note of the batches as they pass."""

    def observing(self, batches: Iterable[Sentences]) -> Iterator[Sentences]: ...


class Analyses:
    def __init__(self, tag_map: Mapping[str, str]) -> None:
        self._tag_map, self._pairs = tag_map, Counter[tuple[str, str]]()
        self._has_documents = False  # whose tags stay when they are tagged, beside the model's

    def observing(self, batches: Iterable[Sentences]) -> Iterator[Sentences]:
        for batch in batches:
            held = batch.held if isinstance(batch, Batch) else None
            self._has_documents |= bool(held)
            if len(self._pairs) < _ENOUGH and (held or batch.tags):
                tags, ids = (
                    ([self._tag_map.get(tag, tag) for tag in held[0]], held[1])
                    if held
                    else ([*batch.tags, ""], batch.token_tags)
                )
                for words, tokens in filter(None, [(batch.words, batch.tokens), lemma_column(batch)]):
                    pairs = zip(tokens.tolist(), ids.tolist(), strict=True)
                    self._pairs.update((words[word], tags[tag]) for word, tag in pairs if tags[tag])
            yield batch

    def advise(self, lexicon: Lexicon | None, unused_in: str | None) -> None:
        """`unused_in` names the raw text, if no tagged text was given. Otherwise both tagsets would enter the model."""
        if unused_in and self._pairs:
            log.info(f"{unused_in}: some words are analysed already; to learn from them, give it as --tagged too")
        pairs = Counter[tuple[str, str]]()
        for (word, tag), count in self._pairs.items() if lexicon else ():
            entry = lexicon and (lexicon.own_entry(canonical(word)) or lexicon.lower_case_entry(canonical(word)))
            pairs.update({(listed_tag, tag): count for listed_tag in entry or ()})
        if lexicon and (advice := advice_on_tagsets(pairs, lexicon.tags)):
            clash = f"the lexicon and the text name their tags differently; {advice}"
            if (self._has_documents or not unused_in) and not is_forced():
                raise HmmtagError(f"{clash}; or give --force to keep both")
            log.warning(clash)


class _WatchedMap(dict[str, str]):
    """A tag map that remembers which tags the inputs had before it renamed them."""

    def __init__(self, tag_map: Mapping[str, str]) -> None:
        super().__init__(tag_map)
        self.asked: set[str] = set()

    def get(self, tag: str, default: Any = None) -> Any:
        self.asked.add(tag)
        return super().get(tag, default)


def read_training_data(recipe: Recipe, init: WordModel | None) -> TrainingData:
    inputs = recipe.inputs
    tag_map = _WatchedMap(tag_map_of(inputs.tag_map))
    with stage("reading the word list"):
        word_list = LexiconReading(inputs.lexicon, inputs.corrections, tag_map)
    with stage("reading the dictionary"):
        dictionaries = [LexiconReading(source, bare=True) for source in lexicon_sources(inputs.dictionary)]
    by_source = read_checked(inputs.checked, word_list.tag_map, {*word_list.tags, *(init.tags if init else ())})
    checked = latest_of(sentence for _, sentences in by_source for sentence in sentences)
    word_list.other_tags = {token.tag for sentence in checked for token in sentence}
    if recipe.supervised:
        data = read_tagged(inputs.corpus, word_list)
    else:
        offered = OfferedReadings(partial(require_guidance, recipe, init))
        data = _read_unsupervised(recipe, word_list, dictionaries, checked, init, offered)
    data = replace(data, dictionaries=tuple(_dictionaries(data, dictionaries)), tag_map=word_list.tag_map)
    data = replace(data, word_lists=_lists(word_list, dictionaries), checked=checked)
    sources = {
        "checked": [source_record(given, map(words_in, sentences)) for given, sentences in by_source],
        "corrections": [source_record(given, zip(words)) for given, words in word_list.answered_words],
    }
    data = replace(data, answer_sources={role: found for role, found in sources.items() if found})
    renaming = {old: new for old, new in tag_map.items() if old not in (*USUAL_CLASS_TAGS, *CLASS_TAGS.values())}
    if renaming and renaming.keys().isdisjoint(tag_map.asked):
        refuse_if_reversed(renaming, tag_map.asked)
        if not (init or isinstance(inputs.lexicon, Lexicon)) and len(renaming) == len(tag_map):
            log.warning(f"--tag-map changed no tag in training: nothing has {sample(list(renaming))}")
    return data


def _lists(word_list: LexiconReading, dictionaries: list[LexiconReading]) -> list[Entries]:
    return [cast("Entries", reading.words) for reading in (word_list, *dictionaries) if reading.words]


def read_tagged(corpus: CorpusInput, word_list: LexiconReading) -> TrainingData:
    word_ids: dict[str, int] = {}
    known_words = ChainMap[str, Any](word_ids, cast("Any", word_list.words))  # it grows as the files are read
    reading = Reading(
        corpus,
        ReadOptions(tags=Tags.ALL, trains=True, split="train", known_words=known_words, tag_map=word_list.tag_map),
    )
    tagged, annotations = _read_annotated(reading, word_ids)
    lexicon = word_list.build_lexicon(tagged.counts_by_word() if word_list.words else (), tagged.tag_ids)
    warn_of_lacking_tags(lexicon, tagged.tag_ids)
    return TrainingData(
        list(word_ids),
        tagged,
        lexicon,
        formats=frozenset(reading.formats) & {"chars"},
        tag_column=reading.tag_column,
        word_column=next((file.word_column for file in corpus_files(corpus) or ()), None),
        annotations=annotations,
        multiwords=annotations.multiwords(zip(word_ids, tagged.word_counts(len(word_ids)).tolist(), strict=True)),
    )


def read_raw(
    reading: Reading,
    word_ids: dict[str, int] | None = None,
    *observers: Observer,
    exact: bool = False,
) -> Corpus:
    batches = reading.watched()
    for observer in observers:
        batches = observer.observing(batches)
    return _checked(Corpus(batches, False, word_ids, exact), reading.name, False)


def _read_annotated(
    reading: Reading, word_ids: dict[str, int], analyses: Analyses | None = None
) -> tuple[Corpus, Annotations]:
    annotations, batches = Annotations(), analyses.observing(reading.watched()) if analyses else reading.watched()
    return _checked(Corpus(annotations.observing(batches), True, word_ids), reading.name, True), annotations


def _checked(corpus: Corpus, name: str, tagged: bool) -> Corpus:
    if not corpus.token_count:
        raise HmmtagError(f"{name}: holds no sentences; give a file with some text in it")
    if tagged and not corpus.tagged_count:
        raise HmmtagError(f"{name}: no token has a tag")
    untagged = corpus.token_count - corpus.tagged_count
    log.info(
        f"{name}: {corpus.describe()}" + (f"; {plural(untagged, 'token')} without a tag" if tagged and untagged else "")
    )
    return corpus


def _read_unsupervised(
    recipe: Recipe,
    word_list: LexiconReading,
    dictionaries: list[LexiconReading],
    checked: Sequence[CheckedSentence],
    init: WordModel | None,
    offered: OfferedReadings,
) -> TrainingData:
    """Read the tagged text and then the raw text. Each input's words help to read the next."""
    corpus, tagged, settings = recipe.inputs.corpus, recipe.inputs.tagged, recipe.settings
    word_ids = dict(init.vocabulary.ids) if init else {}
    options = options_for(init, Tags.IGNORED) if init else ReadOptions(tags=Tags.IGNORED, known_tags=word_list.tags)
    known_words = ChainMap[str, Any](word_ids, cast("Any", word_list.words))
    options = replace(options, known_words=known_words, tag_map=word_list.tag_map, prose=Prose.NEVER, split="train")

    column, examples = options.usual_tag_column, None
    annotations, analyses = Annotations(), Analyses(word_list.tag_map)
    if tagged is not None:
        reading = Reading(tagged, replace(options, tags=Tags.SOME, side_file=True, trains=True))
        examples, annotations = _read_annotated(reading, word_ids, analyses)
        column = reading.tag_column or column
        options = replace(options, known_tags={*examples.tag_ids, *word_list.tags})
    annotations.add_checked(checked)
    multiwords = annotations.multiwords(examples.counts_by_word().items() if examples else ())
    if init and init.multiwords:
        multiwords = multiwords.added_to(init.multiwords) if multiwords else init.multiwords

    # The words of one file of raw text say nothing of how the next is spelled or tokenised.
    guide = _ProseGuide(
        files=corpus_files(corpus) or [],
        words=list(word_ids),
        listed=word_list.words,
        lists=_lists(word_list, dictionaries),
        examples=examples,
        written=annotations.written,
        multiwords=multiwords,
        init=init,
        settings=settings,
    )
    tokenizer = SharedTokenizer(guide.known_words, learns=True)
    options = replace(
        options,
        known_words=guide.spellings,
        prose=Prose.IF_PLAIN,
        tokenizer=tokenizer,
        splits_unspaced=bool(word_list.words or examples or (options.splits_unspaced and init)),
    )
    reading = Reading(corpus, options)
    raw = read_raw(reading, word_ids, analyses, offered, exact=settings.textbook)
    has_own_list = bool(word_list.tags)
    if readings := None if settings.states else offered.lexicon():
        word_list.add(readings)

    if not init:
        word_list.other_tags |= _class_tags(settings, word_list.tag_map)
    lexicon = word_list.build_lexicon(
        raw.counts_by_word(), [*(init.tags if init else ()), *(examples.tag_ids if examples else ())]
    )
    if init:
        warn_of_lacking_tags(lexicon, init.tag_ids)
    if readings and lexicon and examples:
        examples = in_the_analysers_tags(examples, lexicon)
    analyses.advise(lexicon, reading.name if tagged is None else None)
    named_column = next((str(file.tag_column) for file in guide.files if file.tag_column), None)
    return TrainingData(
        list(word_ids),
        raw,
        lexicon,
        examples,
        init,
        frozenset(reading.formats),
        named_column or column,
        word_column=next((file.word_column for file in guide.files), None) or options.usual_word_column,
        text_column=next((file.text_column for file in guide.files), None) or options.usual_text_column,
        annotations=annotations,
        multiwords=multiwords,
        lexicon_is_implied=readings is not None and not has_own_list,
        prose_segmentation=tokenizer.made.known.segmentation if tokenizer.made else None,
    )


def _class_tags(settings: Settings, tag_map: Mapping[str, str]) -> set[str]:
    """Return the tags that training may add for punctuation, numbers and names."""
    pairs = zip(settings.class_tags, USUAL_CLASS_TAGS, strict=True)
    return {given or tag_map.get(usual, usual) for given, usual in pairs} - {NO_TAG}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class _ProseGuide:
    """What the inputs that were read first say of how to split raw prose."""

    files: list[CorpusFile]  # of the raw text
    words: list[str]  # of --init and the tagged text
    listed: Mapping[str, Any]  # the lexicon's
    lists: list[Entries]  # the lexicon and the dictionaries
    examples: Corpus | None  # the tagged text
    written: WrittenText | None
    multiwords: Multiwords | None
    init: WordModel | None
    settings: Settings

    @cached_property
    def spellings(self) -> Container[str]:
        return ChainMap[str, Any](dict.fromkeys(self.words), cast("Any", self.listed))

    def known_words(self, sample: str) -> KnownWords:
        """Learn abbreviations and word boundaries from the start of the raw text, and return them with the words."""
        sample += starts_of_files(_quietly_opened(self.files)[1:], LEARNING_BYTES - len(sample))
        inherited = known_words_of(self.init) if self.init else KnownWords({})
        weights: Mapping[str, float] = self._weights(inherited)
        if not self.words:
            weights = with_abbreviations(weights, sample)

        lists, segmentation = self.lists, inherited.segmentation
        if not segmentation.words:
            entries = lists[0] if len(lists) == 1 else {word: entry for one in lists for word, entry in one.items()}
            splitter = listed_splitter(entries, sample, weights, self.settings.join_words)
            segmentation = replace(segmentation, words=splitter)
            if not (splitter or self.init):
                from .clitics import from_bound_forms

                segmentation = replace(segmentation, clitics=from_bound_forms(entries, sample))
        segmentation = fit_segmentation(self.written, lists if self.written else lists[:1], segmentation, self.settings)
        multiwords = self.multiwords and self.multiwords.beside(segmentation.clitics is not None)
        return KnownWords(weights, inherited.listed, multiwords, segmentation=segmentation)

    def _weights(self, inherited: KnownWords) -> dict[str, float]:
        weights = dict.fromkeys([*self.words, *self.listed], 1.0) | dict(inherited.weights)
        if self.examples:
            counts = self.examples.word_counts(len(self.words))
            weights |= {word: count for word, count in zip(self.words, counts, strict=True) if count}
        return weights


def _quietly_opened(files: list[CorpusFile]) -> list[CorpusFile]:
    with quietly():
        return with_folders_opened(files, "train")


def read_dev(dev: CorpusInput, data: TrainingData) -> tuple[list[Sentences], dict[str, Any]]:
    """The sentences, and their digest."""
    options = ReadOptions(
        tags=Tags.SOME,
        usual_tag_column=data.tag_column,
        side_file=True,
        split="dev",
        known_words=data.corpus.word_ids,
        tag_map=data.tag_map,
    )
    reading = Reading(dev, options)
    batches = list(reading)
    return batches, _checked(Corpus(batches, True), reading.name, True).digest()


def _dictionaries(data: TrainingData, readings: list[LexiconReading]) -> Iterator[Lexicon]:
    """Each is kept apart, since each has a tagset of its own. No tag map applies to them."""
    for reading in readings:
        if words := reading.build_lexicon(data.text_counts()):
            yield words
