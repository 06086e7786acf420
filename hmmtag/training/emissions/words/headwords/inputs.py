"""The word lists of training, with their links."""

from dataclasses import replace

from hmmtag.common.entries import words_by_tag
from hmmtag.model.lexicon import Lexicon
from hmmtag.model.words.headwords import Headwords
from hmmtag.model.words.word_features import WordFeatures
from hmmtag.training.emissions.words.data.training_data import TrainingData
from hmmtag.training.emissions.words.features.dictionaries import dictionary_features

from .affixes import bound_entries
from .linking import LinkingText, linked


def _text(data: TrainingData) -> LinkingText:
    size = len(data.words)
    counts = data.corpus.word_counts(size) + (data.tagged.word_counts(size) if data.tagged else 0)
    counts[: len(data.init.vocabulary.words) if data.init else 0] += 0.5
    return LinkingText(data.words, counts, data.annotations.rows())


def with_linked_lexicon(data: TrainingData, wanted: bool | None) -> tuple[TrainingData, Headwords | None]:
    """Its affixes leave it. In a list of forms, such an entry stays if ordinary words have its tags."""
    lexicon, inherited = data.lexicon, data.init.vocabulary.rules.headwords if data.init else None
    if not lexicon:
        return data, inherited if wanted is not False else None
    bound = bound_entries(lexicon.entries, {*data.words, *lexicon.answers})
    words = lexicon.with_entries(bound.removed_from(lexicon.entries)) if any(bound) else lexicon
    whole, affixes = words, bound.affix_spellings()
    if inherited:
        whole = words.with_entries((kept := inherited.dictionary.entries()) | words.entries)
        whole.replaced = words.replaced | {word: kept[word] for word in words.answers if word in kept}
        affixes, wanted = sorted({*affixes, *inherited.dictionary.affixes}), wanted is not False
    if data.init:
        known = data.init.tag_ids
        whole = whole.with_entries(
            {word: {tag: 0.0 for tag in entry if tag in known} for word, entry in whole.entries.items()}
        )
    headwords = linked(whole, affixes, _text(data), wanted, same_tags=True, name="lexicon")
    if not headwords and any(bound):
        tags = words_by_tag(words.entries)
        kept = {word: entry for word, entry in (bound.affixes | bound.stems).items() if tags.keys() >= entry.keys()}
        words = lexicon.with_entries(bound._replace(stems={}).removed_from(lexicon.entries) | kept)
    return replace(data, lexicon=words if words.entries else lexicon), headwords


def linked_dictionaries(data: TrainingData, wanted: bool | None) -> list[WordFeatures]:
    return [_features(data, words, wanted) for words in data.dictionaries]


def _features(data: TrainingData, words: Lexicon, wanted: bool | None) -> WordFeatures:
    bound = bound_entries(words.entries, data.corpus.word_ids)
    free = words.with_entries(bound.removed_from(words.entries)) if any(bound) else words
    headwords = linked(free, bound.affix_spellings(), _text(data), wanted, same_tags=False, name="dictionary")
    return dictionary_features(free.entries if headwords else words.entries)._replace(headwords=headwords)
