"""What a person has already said of a document's words. Tagging keeps it, and decodes the rest around it."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import chain

import numpy as np

from hmmtag.common.arrays import Bools, Ints, intern, starts_of
from hmmtag.common.overwriting import is_forced
from hmmtag.common.sentences import Sentences
from hmmtag.common.tag_columns import values_of
from hmmtag.common.tag_matching import advice_on_tagsets
from hmmtag.errors import HmmtagError
from hmmtag.formats.corpora.answers import Answers
from hmmtag.formats.corpora.layout import Batch
from hmmtag.formats.corpora.layouts.text import Tokenised
from hmmtag.model.sparse import TagLists


def holding_its_tags(batch: Sentences) -> Sentences:
    """Return a batch that was read with its tags, as one whose tags are to be kept."""
    if not batch.tags:
        return batch
    fields = vars(batch) if isinstance(batch, Batch) else vars(batch) | {"layout": Tokenised()}
    return Batch(**fields | {"held": (["", *batch.tags], batch.token_tags + 1)})


def given_tags(batch: Sentences) -> Bools | None:
    """By token, whether it has a tag to keep."""
    return batch.held[1] > 0 if isinstance(batch, Batch) and batch.held else None


def held_tags(
    batch: Sentences, tags: Sequence[str], names: Sequence[str], columns: Sequence[str]
) -> tuple[Sentences, tuple[TagLists, Ints] | None]:
    """Return the model's tags that each given tag allows. `names` are the tags as they are shown.

    A part of a compound tag, such as its UPOS alone, allows all that agree with it. The batch that comes back no
    longer holds such parts, so that the whole tags are written.
    """
    if not isinstance(batch, Batch) or not batch.held:
        return batch, None
    texts, choices = batch.held
    shared = {name for name, count in Counter(names).items() if count > 1}  # such a name does not say which it is
    ids = {tag: at for tagset in (tags, names) for at, tag in enumerate(tagset) if tag not in shared}
    allowed = [[ids[text]] if text in ids else [] for text in texts]
    if len(columns) > 1 and not batch.layout.holds_analyses:
        is_part = np.zeros(len(texts), bool)
        for at, text in enumerate(texts):
            if text and text not in ids:
                allowed[at] = _agreeing(text, tuple(tags), tuple(columns))
                is_part[at] = bool(allowed[at])
        batch = replace(batch, held=(texts, np.where(is_part[choices], 0, choices)))
    flat = np.fromiter(chain.from_iterable(allowed), np.int32)
    return batch, (TagLists(starts_of(list(map(len, allowed))), flat, np.ones(len(flat))), choices)


@lru_cache(1024)
def _agreeing(part: str, tags: tuple[str, ...], columns: tuple[str, ...]) -> list[int]:
    given = {(column, value) for column, value in values_of(part, columns).items() if value != "_"}
    return [at for at, tag in enumerate(tags) if given <= values_of(tag, columns).items()]


def with_analyses(answers: Answers, batch: Sentences) -> Answers:
    if not isinstance(batch, Batch) or not (batch.layout.holds_analyses or batch.held):
        return answers
    if answers.lemmas is not None and (column := batch.layout.lemmas(batch)):
        lemmas, lemma_ids = answers.lemmas
        answers = replace(
            answers, lemmas=([*lemmas, *column[0]], np.where(column[1], len(lemmas) + column[1], lemma_ids))
        )
    if not batch.held:
        return answers
    (texts, ids), new = batch.held, dict[str, int]()
    given = len(answers.tags) + intern(texts[1:], new)
    is_new = np.array([False, *(text not in answers.tags for text in texts[1:])])[ids]
    tags = np.where(is_new, given[ids - 1], answers.token_tags)
    pairs = Counter(zip(answers.token_tags[ids > 0].tolist(), ids[ids > 0].tolist(), strict=True))
    named = {(answers.tags[ours], texts[theirs]): count for (ours, theirs), count in pairs.items()}
    joined = [text for text in texts if "+" in text and set(text.split("+")) <= set(answers.tags)]  # multiword tokens'
    advice = advice_on_tagsets({pair: count for pair, count in named.items() if pair[1] not in joined}, answers.tags)
    warning = advice and f"{batch.source}: the model's tags are not those of the analysed words; {advice}"
    if warning and batch.layout.holds_analyses and not is_forced():
        raise HmmtagError(f"{warning}; or give --force to have both in the document")
    return replace(answers, tags=[*answers.tags, *new], token_tags=tags, warning=warning)
