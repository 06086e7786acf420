"""The notes that a new model's guesser may consult."""

from hmmtag.common.entries import Entries, distinct_entries, words_by_tag
from hmmtag.model.words.word_features import WordFeatures
from hmmtag.training.emissions.words.data.inputs import Inputs

from .word_classes import word_classes


def dictionary_notes(entries: Entries) -> WordFeatures:
    """Only which words share which tags matters, so the tags' names are not kept."""
    tags = sorted(words_by_tag(entries))
    codes = {tag: code for code, tag in enumerate(tags)}
    lists = {id(entry): tuple(sorted(codes[tag] for tag in entry)) for entry, _ in distinct_entries(entries)}
    return WordFeatures.of({word: lists[id(entry)] for word, entry in entries.items()}, cased=True)


def notes_for(inputs: Inputs, threads: int | None) -> tuple[WordFeatures, ...]:
    """Those of the model that is being adapted, the dictionaries, and the classes of the raw text.

    Classes need tagged text to show what they mean: beside a word list alone they cost accuracy.
    """
    notes = list(inputs.init.guesser.known_words.word_features if inputs.init and inputs.init.guesser else ())
    notes += [dictionary_notes(words.entries) for words in inputs.dictionaries]
    if inputs.tagged and not inputs.init:
        notes += filter(None, [word_classes(inputs.words, [inputs.corpus, inputs.tagged], threads)])
    return tuple(notes)
