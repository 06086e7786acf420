"""Dictionaries as features of the guesser, and back."""

from itertools import pairwise

from hmmtag.common.entries import Entries, distinct_entries, words_by_tag
from hmmtag.model.lexicon import Lexicon
from hmmtag.model.words.lemmas import ANY_TAG
from hmmtag.model.words.model import WordModel
from hmmtag.model.words.word_features import WordFeatures


def dictionary_features(entries: Entries) -> WordFeatures:
    """Only which words share which tags matters, so the tags' names are not kept."""
    tags = sorted(words_by_tag(entries))
    codes = {tag: code for code, tag in enumerate(tags)}
    lists = {id(entry): tuple(sorted(codes[tag] for tag in entry)) for entry, _ in distinct_entries(entries)}
    return WordFeatures.of({word: lists[id(entry)] for word, entry in entries.items()}, cased=True)


def kept_dictionaries(model: WordModel) -> list[Lexicon]:
    """Dictionaries that give the model's features again. Their tags are numbers."""
    dictionaries = []
    for features in model.guesser.known_words.word_features if model.guesser else ():
        if features.cased:
            bounds = pairwise(features.starts.tolist())
            lists = [{f"{code:09}": 0.0 for code in features.codes[a:b].tolist()} for a, b in bounds]
            dictionaries.append(Lexicon([{word: lists[index] for word, index in features.table.items()}]))
    if dictionaries and model.lemmas:
        dictionaries[0].lemmas = [row for row in model.lemmas.rows() if row[1] == ANY_TAG]
    return dictionaries
