"""Bringing the text and the word lists to one spelling. The model keeps the respelling, and applies it when it tags."""

from dataclasses import replace

from hmmtag.common.arrays import intern
from hmmtag.common.orthography import Respelling
from hmmtag.reading.checked import CheckedSentence

from .data import TrainingData


def in_one_spelling(data: TrainingData, may_respell_text: bool) -> TrainingData:
    """Only the lexicon may change the text's spelling, and only for a new model."""
    inherited = data.init.respelling if data.init else Respelling()
    data = _with_text_respelt(data, inherited)
    if not (data.lexicon or data.dictionaries):
        return data
    from hmmtag.reading.spelling import fitted_to

    if data.lexicon and not data.lexicon_is_implied:
        may_respell_text = may_respell_text and not data.init
        lexicon, learnt = fitted_to(data.lexicon, data.text_counts(), "lexicon", inherited, may_respell_text)
        data = replace(_with_text_respelt(data, learnt) if may_respell_text else data, lexicon=lexicon)
    fitted = (fitted_to(words, data.text_counts(), "dictionary", data.respelling)[0] for words in data.dictionaries)
    return replace(data, dictionaries=tuple(fitted))


def _with_text_respelt(data: TrainingData, respelling: Respelling) -> TrainingData:
    if not respelling:
        return data
    word_ids: dict[str, int] = {}
    new_ids = intern(respelling.of_all(data.words), word_ids)
    for corpus in filter(None, (data.corpus, data.tagged)):
        corpus.merge(new_ids, word_ids)
    data.annotations.respell(respelling)

    def respelt(sentence: CheckedSentence) -> CheckedSentence:
        return tuple(token._replace(word=respelling(token.word)) for token in sentence)

    return replace(data, words=list(word_ids), checked=list(map(respelt, data.checked)), respelling=respelling)
