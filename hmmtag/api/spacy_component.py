"""The spaCy component `hmmtag`. spaCy finds it by an entry point, so nothing else imports this module."""

from bisect import bisect_right
from collections.abc import Callable
from functools import partial

from spacy.language import Language
from spacy.tokens import Doc, MorphAnalysis

from .tagger import Tagger, load


@Language.factory("hmmtag", assigns=["token.tag", "token.pos", "token.morph", "token.lemma", "token.is_sent_start"])
def component(nlp: Language, name: str, model: str) -> Callable[[Doc], Doc]:
    return partial(_annotated, load(model))


def _annotated(tagger: Tagger, doc: Doc) -> Doc:
    """The tokens stay spaCy's. Each gets the answers of the first word that it overlaps."""
    sentences = tagger.annotate(doc.text)
    words = [word for sentence in sentences for word in sentence]
    ends, openings = [word.end for word in words], {sentence[0].start for sentence in sentences}
    has_sentences = doc.has_annotation("SENT_START")
    for token in doc:
        if not has_sentences:
            token.is_sent_start = token.i == 0 or token.idx in openings
        at = bisect_right(ends, token.idx)
        if token.is_space or at == len(words):
            continue
        word = words[at]
        token.tag_, token.pos_, token.lemma_ = word.tag, word.upos or "", word.lemma or ""
        token.morph = MorphAnalysis(doc.vocab, word.features)
    return doc
