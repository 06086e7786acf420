"""Reading what training is given."""

import logging
from collections import ChainMap
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, cast

from hmmtag.common.multiwords import Multiwords
from hmmtag.common.sentences import Sentences
from hmmtag.common.stages import stage
from hmmtag.common.text import plural, sample
from hmmtag.errors import HmmtagError
from hmmtag.formats.corpora.options import Prose, ReadOptions, Tags
from hmmtag.formats.prose.known_words import KnownWords
from hmmtag.model.lexicon import Lexicon
from hmmtag.model.words.model import WordModel
from hmmtag.reading.corpora import Reading, options_for
from hmmtag.reading.inputs import CorpusInput, LexiconInput, corpus_files, lexicon_sources, tag_map_of
from hmmtag.reading.lexicons import LexiconReading, warn_of_lacking_tags
from hmmtag.training.recipe import Recipe
from hmmtag.training.settings import NO_TAG, USUAL_CLASS_TAGS, Settings

from .data.annotations import Annotations
from .data.corpus import Corpus
from .data.training_data import TrainingData
from .lexicon.coverage import report_lexicon

log = logging.getLogger("hmmtag")


def read_training_data(recipe: Recipe, init: WordModel | None) -> TrainingData:
    inputs = recipe.inputs
    with stage("reading the word list"):
        word_list = LexiconReading(inputs.lexicon, inputs.corrections, tag_map_of(inputs.tag_map))
    if recipe.supervised:
        data = read_tagged(inputs.corpus, word_list)
    else:
        data = _read_unsupervised(inputs.corpus, word_list, inputs.tagged, init, recipe.settings)
    data = replace(data, dictionaries=tuple(_dictionaries(data, inputs.dictionary)), tag_map=word_list.tag_map)
    tags = {"_", *word_list.tags, *data.corpus.tag_ids, *(data.tagged.tag_ids if data.tagged else ())}
    if data.tag_map and tags.isdisjoint(data.tag_map.values()) and data.tag_map.keys().isdisjoint(USUAL_CLASS_TAGS):
        log.warning(f"--tag-map changed no tag in training: nothing has {sample(list(data.tag_map))}")
    return data


def read_tagged(corpus: CorpusInput, word_list: LexiconReading) -> TrainingData:
    word_ids: dict[str, int] = {}
    known_words = ChainMap[str, Any](word_ids, cast("Any", word_list.words))  # it grows as the files are read
    reading = Reading(corpus, ReadOptions(tags=Tags.ALL, known_words=known_words, tag_map=word_list.tag_map))
    tagged, annotations, multiwords = _read_annotated(reading, word_ids)
    lexicon = word_list.settle(word_ids)
    warn_of_lacking_tags(lexicon, tagged.tag_ids)
    return TrainingData(
        list(word_ids), tagged, lexicon, tag_column=reading.tag_column, annotations=annotations, multiwords=multiwords
    )


def read_raw(reading: Reading, word_ids: dict[str, int] | None = None) -> Corpus:
    return _checked(Corpus(reading.watched(), False, word_ids), reading.name, False)


def _read_annotated(reading: Reading, word_ids: dict[str, int]) -> tuple[Corpus, Annotations, Multiwords | None]:
    annotations = Annotations()
    corpus = _checked(Corpus(annotations.observing(reading.watched()), True, word_ids), reading.name, True)
    counts = corpus.word_counts(len(word_ids)).tolist()
    return corpus, annotations, annotations.multiwords(zip(word_ids, counts, strict=True))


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
    corpus: CorpusInput,
    word_list: LexiconReading,
    tagged: CorpusInput | None,
    init: WordModel | None,
    settings: Settings,
) -> TrainingData:
    """Each input's words help to read the next."""
    word_ids = dict(init.vocabulary.ids) if init else {}
    options = options_for(init, Tags.IGNORED) if init else ReadOptions(tags=Tags.IGNORED, known_tags=word_list.tags)
    known_words = ChainMap[str, Any](word_ids, cast("Any", word_list.words))
    options = replace(options, known_words=known_words, tag_map=word_list.tag_map, prose=Prose.NEVER)
    column, examples = options.usual_tag_column, None
    annotations, multiwords = Annotations(), None
    if tagged is not None:
        reading = Reading(tagged, replace(options, tags=Tags.SOME, side_file=True))
        examples, annotations, multiwords = _read_annotated(reading, word_ids)
        column = reading.tag_column or column
        options = replace(options, known_tags={*examples.tag_ids, *word_list.tags})
    files = corpus_files(corpus) or []
    known = list(word_ids)
    multiwords = multiwords or (init.multiwords if init else None)

    def prose_words() -> KnownWords:
        inherited = options.prose_words()
        weights = dict.fromkeys([*known, *word_list.words], 1.0) | dict(inherited.weights)
        if examples:
            weights |= {word: n for word, n in zip(known, examples.word_counts(len(known)), strict=True) if n}
        return KnownWords(weights, inherited.listed, counted=bool(known), multiwords=multiwords)

    # The words of one file of raw text say nothing of how the next is spelled or tokenised.
    guides = ChainMap[str, Any](dict.fromkeys(known), cast("Any", word_list.words))
    reading = Reading(
        corpus,
        replace(options, known_words=guides, prose=Prose.IF_PLAIN, prose_words=prose_words),
    )
    raw = read_raw(reading, word_ids)
    class_tags = zip(settings.class_tags, USUAL_CLASS_TAGS, strict=True)
    added = {given or word_list.tag_map.get(usual, usual) for given, usual in class_tags} - {NO_TAG}
    lexicon = word_list.settle(word_ids, [*(init.tags if init else added), *(examples.tag_ids if examples else ())])
    if init:
        warn_of_lacking_tags(lexicon, init.tag_ids)
    named = next((str(file.tag_column) for file in files if file.tag_column), None)
    return TrainingData(
        list(word_ids),
        raw,
        lexicon,
        examples,
        init,
        frozenset(reading.formats),
        named or column,
        annotations=annotations,
        multiwords=multiwords,
    )


def read_dev(dev: CorpusInput, data: TrainingData) -> tuple[list[Sentences], dict[str, Any]]:
    """The sentences, and their digest."""
    options = ReadOptions(
        tags=Tags.SOME,
        usual_tag_column=data.tag_column,
        side_file=True,
        known_words=data.corpus.word_ids,
        tag_map=data.tag_map,
    )
    reading = Reading(dev, options)
    batches = list(reading)
    return batches, _checked(Corpus(batches, True), reading.name, True).digest()


def _dictionaries(data: TrainingData, given: LexiconInput | list[Lexicon] | None) -> Iterator[Lexicon]:
    """Each is kept apart, since each has a tagset of its own. No tag map applies to them."""
    for source in lexicon_sources(given):
        with stage("reading the dictionary"):
            words = LexiconReading(source).settle(data.corpus.word_ids)
        if words:
            report_lexicon(words, data.words, data.corpus.word_counts(len(data.words)), alone=False, name="dictionary")
            yield words
