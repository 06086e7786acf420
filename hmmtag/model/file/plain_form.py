"""A first-order, unsmoothed model as tables of probabilities that a person can read and type."""

from typing import Any

import numpy as np

from hmmtag.common.text import canonical
from hmmtag.errors import HmmtagError
from hmmtag.model.hmm import Kind
from hmmtag.model.sparse import TagLists
from hmmtag.model.words.model import WordModel
from hmmtag.model.words.vocabulary import Vocabulary

from .chain_form import check_sum, check_words, decode_chain, encode_chain, rows_of


def encode(model: WordModel) -> dict[str, Any]:
    vocabulary = model.vocabulary
    emissions: dict[str, dict[str, float]] = {tag: {} for tag in model.tags}
    # A word that no tag emits keeps its zeros: they are what remains of its lexicon entry.
    kept = (model.emissions > 0) | (vocabulary.lists(model.emissions).sums() == 0)[vocabulary.entry_words]
    cells = zip(
        vocabulary.entry_words[kept].tolist(),
        vocabulary.tags[kept].tolist(),
        model.emissions[kept].tolist(),
        strict=True,
    )
    for word, tag, probability in cells:
        emissions[model.tags[tag]][vocabulary.words[word]] = probability
    return encode_chain(model) | {"emissions": emissions}


def decode(sections: dict[str, Any]) -> WordModel:
    if "emissions" not in sections and "start" in sections and "transitions" in sections:
        raise HmmtagError('the model lacks "emissions"')
    emissions = rows_of(sections.get("emissions", {}), "emissions")
    chain = decode_chain(sections, emissions, ["emissions"])
    word_ids: dict[str, int] = {}
    cells = []
    for index, tag in enumerate(chain["tags"]):
        row = emissions.get(tag, {})
        check_sum(list(row.values()), f"emissions of {tag!r}")
        cells += [(word_ids.setdefault(canonical(word), len(word_ids)), index, p) for word, p in row.items()]
    check_words(list(word_ids))
    words, cell_tags, values = np.array(cells, np.float64).reshape(-1, 3).T
    lists = TagLists.of(words.astype(np.int64), cell_tags.astype(np.int64), values, len(word_ids))
    vocabulary = Vocabulary(list(word_ids), lists.starts, lists.tags, np.zeros(len(word_ids), bool))
    return WordModel(kind=Kind.TEXTBOOK, vocabulary=vocabulary, emissions=lists.values, **chain)
