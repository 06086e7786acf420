"""Stopping where a model has nothing to say of a text, rather than tag it at random."""

import unicodedata
from collections.abc import Iterable, Iterator
from typing import cast

import numpy as np

from hmmtag.common.compound_tags import CompoundTag
from hmmtag.common.overwriting import is_forced
from hmmtag.common.sentences import Sentences
from hmmtag.common.text import sample
from hmmtag.common.words import lower_case
from hmmtag.errors import HmmtagError
from hmmtag.formats.corpora.layout import Batch
from hmmtag.model.hmm import Kind
from hmmtag.model.words.candidates.binding import Origin
from hmmtag.model.words.candidates.lookup import find_candidates
from hmmtag.model.words.model import WordModel
from hmmtag.reading.corpora import Reading

from .annotator import Annotator

_JUDGED_TOKENS = 2000
_FEWEST_WORDS = 100  # by which a language can be judged; a script takes fewer
_FEWEST_IN_A_SCRIPT = 12  # letters
_LEAST_KNOWN = 0.05  # of the words
_LEAST_VOCABULARY = 200  # words; a smaller model knows next to nothing of any text
_SAMPLED_WORDS = 2000


def refusing_foreign_text(batches: Iterable[Sentences], annotator: Annotator, source: Reading) -> Iterator[Sentences]:
    """Yield the batches, but judge the start of each file first. One short request of a long pipe is not judged."""
    model, judged = annotator.model, set[str]()
    for batch in batches:
        if isinstance(model, WordModel) and batch.source not in judged and len(batch.tokens) and not is_forced():
            batch = cast("Batch", batch).finished()
            if batch.cohorts:
                _refuse_other_tagset(batch, model)
            elif model.kind is not Kind.TEXTBOOK and (len(batch.tokens) >= _FEWEST_WORDS or source.has_ended):
                _refuse_other_language(batch, model, annotator)
            judged.add(batch.source)
        yield batch


def _refuse_other_tagset(batch: Sentences, model: WordModel) -> None:
    assert batch.cohorts
    offered = sorted({tag for cohort in batch.cohorts.distinct[:_JUDGED_TOKENS] for tag in cohort.tags if tag})
    if offered and not any(tag.startswith("<") for tag in model.tags):
        known = {CompoundTag.of(tag).category for tag in model.tags}
        if known.isdisjoint(CompoundTag.of(tag).category for tag in offered):
            raise HmmtagError(
                f"{batch.source}: its readings have tags such as {sample(offered, 3)}, and the model has "
                f"{sample(model.tags, 3)}, so it cannot choose among them; train one on this analyser's output"
            )


def _refuse_other_language(batch: Sentences, model: WordModel, annotator: Annotator) -> None:
    words = [word for word in map(batch.words.__getitem__, batch.tokens[:_JUDGED_TOKENS].tolist()) if word.isalpha()]
    vocabulary = model.vocabulary
    if sum(word in vocabulary.ids for word in words) >= _LEAST_KNOWN * len(words):
        return
    candidates = find_candidates(
        model, [*map(lower_case, words)] if "".join(words).isupper() else words, annotator.lexicon
    )
    if np.mean(candidates.known | (candidates.origins == Origin.LEXICON)) >= _LEAST_KNOWN:
        return
    letters = "".join(words)
    its_own = "".join(vocabulary.words[:: len(vocabulary.words) // _SAMPLED_WORDS + 1])
    scripts = _scripts_in(its_own)
    is_other_script = len(letters) >= _FEWEST_IN_A_SCRIPT and scripts and scripts.isdisjoint(_scripts_in(letters))
    is_other_language = len(words) >= _FEWEST_WORDS and len(vocabulary.words) >= _LEAST_VOCABULARY
    if is_other_script or (is_other_language and np.mean(candidates.linked()) < 0.5):
        raise HmmtagError(
            f"{batch.source}: the model knows next to none of its words ({sample(list(dict.fromkeys(words)))}), "
            "so it seems to be of another language; name another model with -m, or give --force"
        )


def _scripts_in(text: str) -> set[str]:
    """A letter's name in Unicode starts with that of its script."""
    letters = set(unicodedata.normalize("NFKD", text))
    return {unicodedata.name(letter, "").partition(" ")[0] for letter in letters if letter.isalpha()}
