"""A first-order, unsmoothed model as tables of probabilities that a person can read and type."""

import logging
from typing import Any

import numpy as np

from hmmtag import limits
from hmmtag.common.text import canonical, sample
from hmmtag.errors import HmmtagError
from hmmtag.model.hmm import Kind
from hmmtag.model.sparse import TagLists
from hmmtag.model.words.model import Vocabulary, WordModel

log = logging.getLogger("hmmtag")

_SECTIONS = ("start", "transitions", "end", "emissions")
_MOST_ROUNDING = 0.011


def encode(model: WordModel) -> dict[str, Any]:
    def by_tag(row: np.ndarray[Any, Any]) -> dict[str, float]:
        return {model.tags[tag]: float(row[tag]) for tag in np.flatnonzero(row[:-1])}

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
    return {
        "start": by_tag(model.transitions[-1]),
        "transitions": {tag: by_tag(row) for tag, row in zip(model.tags, model.transitions, strict=False)},
        **({"end": by_tag(model.transitions[:, -1])} if model.has_end else {}),
        "emissions": emissions,
    }


def decode(sections: dict[str, Any]) -> WordModel:
    for name in ("start", "transitions", "emissions"):
        if name not in sections:
            raise HmmtagError(f'the model lacks "{name}"')
    if strange := [key for key in sections if key not in _SECTIONS and not isinstance(sections[key], str)]:
        log.warning(f"the model's {sample(strange)} means nothing to hmmtag and is ignored")
    start, end = _row(sections["start"], "start"), _row(sections.get("end", {}), "end")
    moves, emissions = _rows(sections["transitions"], "transitions"), _rows(sections["emissions"], "emissions")
    tags = sorted({*start, *end, *moves, *emissions, *(tag for row in moves.values() for tag in row)})
    check_tags(tags)
    _check_sum(list(start.values()), "start")
    tag_ids = {tag: index for index, tag in enumerate(tags)}
    transitions = np.zeros((len(tags) + 1, len(tags) + 1))
    transitions[-1, [tag_ids[tag] for tag in start]] = list(start.values())
    transitions[[tag_ids[tag] for tag in end], -1] = list(end.values())
    word_ids: dict[str, int] = {}
    cells = []
    for tag, index in tag_ids.items():
        row = moves.get(tag, {})
        transitions[index, [tag_ids[target] for target in row]] = list(row.values())
        _check_sum([*row.values(), end.get(tag, 0.0)], f"transitions{' and end' if end else ''} of {tag!r}")
        row = emissions.get(tag, {})
        _check_sum(list(row.values()), f"emissions of {tag!r}")
        cells += [(word_ids.setdefault(canonical(word), len(word_ids)), index, p) for word, p in row.items()]
    check_words(list(word_ids))
    words, cell_tags, values = np.array(cells, np.float64).reshape(-1, 3).T
    lists = TagLists.of(words.astype(np.int64), cell_tags.astype(np.int64), values, len(word_ids))
    vocabulary = Vocabulary(list(word_ids), lists.starts, lists.tags, np.zeros(len(word_ids), bool))
    return WordModel(
        kind=Kind.TEXTBOOK,
        tags=tags,
        vocabulary=vocabulary,
        emissions=lists.values,
        transitions=transitions,
        has_end="end" in sections,
    )


def check_tags(tags: list[str]) -> None:
    if not 0 < len(tags) <= limits.TAGS:
        raise HmmtagError(f"the model has {len(tags):,} tags, and the limit is 1 to {limits.TAGS:,}")
    check_words(tags)
    if strange := [tag for tag in tags if "\t" in tag or "\n" in tag or "\r" in tag]:
        raise HmmtagError(f"the tag {sample(strange, 1)} holds a tab or a line break")


def check_words(words: list[str]) -> None:
    if not all(words):
        raise HmmtagError("the model has an empty word or tag")
    try:
        "".join(words).encode()
    except UnicodeEncodeError:
        raise HmmtagError("the model has a word or tag that is not valid Unicode") from None


def _rows(table: Any, name: str) -> dict[str, dict[str, float]]:
    if not isinstance(table, dict):
        raise HmmtagError(f'"{name}" must be an object with a row for each tag')
    return {tag: _row(row, f"{name} of {tag[:40]!r}") for tag, row in table.items()}


def _row(row: Any, name: str) -> dict[str, float]:
    if not isinstance(row, dict):
        raise HmmtagError(f"{name} must be an object of probabilities")
    for key, value in row.items():
        if type(value) not in (int, float) or not 0 <= value <= 1:
            kind = "negative" if type(value) in (int, float) and value < 0 else "not a probability from 0 to 1"
            raise HmmtagError(f"in {name}, {key[:40]!r} has {value!r:.40}, which is {kind}")
    return row


def _check_sum(values: list[float], name: str) -> None:
    """A row may exceed one by no more than rounding to its own number of decimals explains."""
    excess = sum(values) - 1
    if excess > 1e-6:
        decimals = next((places for places in range(6) if all(round(value, places) == value for value in values)), 6)
        if excess + 1e-9 >= min(_MOST_ROUNDING, np.count_nonzero(values) * 0.5 * 10.0**-decimals):
            raise HmmtagError(f"the probabilities in {name} sum to {sum(values):.6g}, more than 1")
