"""Training the guesser."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hmmtag import limits
from hmmtag.common.arrays import (
    Floats,
    Ints,
    appended,
    intern,
    ragged_take,
    run_starts,
    segment_ids,
    single_precision,
    starts_of,
)
from hmmtag.common.compound_tags import CompoundTag, are_compound, parts_of
from hmmtag.engine.threads import in_background
from hmmtag.errors import HmmtagError
from hmmtag.model.sparse import TagLists
from hmmtag.model.words.guesser.guesser import Guesser, KnownWordIndex
from hmmtag.training.words.spec import ModelSpec

RARE = 30  # unknown words resemble the words seen at most this often
RARE_IF_LISTED = 100  # a short word list has hardly any rarer ones
EPOCHS = (3, 20)  # a small vocabulary gets more passes, within these bounds
MANY_TAGS = 100
_MAIN_SHARE = 0.1  # a relative shows the tags that have this much of its count
_FEWEST_EXAMPLES = 50
_MOST_EXAMPLES = 60_000
_MOST_RELATIVES = 200_000


class Effort(NamedTuple):
    updates: int
    rate: float  # multiplies the recipe's
    negligible: float  # an error too small to update a label for
    beam: float  # multiplies the recipe's beams


USUAL_EFFORT = Effort(150_000, 1.0, 1e-4, 1.0)
# An update costs more, but teaches all the tags that share a part; and decoding grows with the cube of the candidates.
MANY_TAGS_EFFORT = Effort(25_000, 1.4, 2e-3, 0.2)


def effort_for(tags: Sequence[str]) -> Effort:
    return MANY_TAGS_EFFORT if len(tags) > MANY_TAGS and are_compound(tags) else USUAL_EFFORT


def start_guesser(
    spec: ModelSpec, evidence: TagLists, frequencies: Floats, threads: int | None = 1
) -> Callable[[], Guesser]:
    """Start to learn P(tag | spelling) from the words that have any `evidence` for their tags.

    Return a function that waits for the guesser. Its regression is serial and needs no GIL, so do other work first.
    """
    return _start(spec, spec.vocabulary.tags, evidence, frequencies, threads)


def start_guesser_with_categories(
    spec: ModelSpec, evidence: TagLists, frequencies: Floats, threads: int | None
) -> Callable[[], Guesser]:
    """The same, with a second guesser if the tags are compound. Their categories need less evidence than they do."""
    of_tags, category_of = start_guesser(spec, evidence, frequencies, threads), categories_of(spec.vocabulary.tags)
    if category_of is None:
        return of_tags
    merged = TagLists.of(evidence.words, category_of[evidence.tags], evidence.values, evidence.word_count)
    of_categories = _start(spec, list(map(str, range(category_of.max() + 1))), merged, frequencies, threads)
    return lambda: replace(of_tags(), category_guesser=of_categories(), category_of=category_of)


def categories_of(tags: Sequence[str]) -> Ints | None:
    """Return the number of each compound tag's category; None if the tags are simple, or the categories too many."""
    ids: dict[str, int] = {}
    numbers = intern((CompoundTag.of(tag).category for tag in tags), ids)
    return numbers if are_compound(tags) and len(ids) <= limits.CATEGORIES else None


def _start(
    spec: ModelSpec, tags: Sequence[str], evidence: TagLists, frequencies: Floats, threads: int | None
) -> Callable[[], Guesser]:
    words, tuned = spec.vocabulary.words, spec.hyperparameters
    evidence = evidence.where(evidence.values > 0).normalised()
    evidence = evidence.with_values(single_precision(evidence.values))  # so that equal shares tie
    known = np.flatnonzero(evidence.sizes > 0)
    if not len(known):
        raise HmmtagError("no word has a tag to learn from; give a lexicon or tagged text")
    known = known[np.argsort(-frequencies[known], kind="stable")]
    known_words = replace(
        _known_word_index(words, evidence, known[:_MOST_RELATIVES]), word_features=spec.evidence.word_features
    )
    rare = (
        np.inf
        if spec.evidence.all_words_are_examples
        else RARE_IF_LISTED
        if spec.vocabulary.from_lexicon.any()
        else RARE
    )
    examples = known[-max(_FEWEST_EXAMPLES, int(np.count_nonzero(frequencies[known] <= rare))) :]
    examples = examples[:: len(examples) // _MOST_EXAMPLES + 1]
    unmet = None
    if any(not features.cased for features in spec.evidence.word_features):
        # New words will have no clusters, so each example comes a second time without them.
        examples, unmet = np.tile(examples, 2), np.arange(2 * len(examples)) >= len(examples)
    targets = evidence.take(examples)
    feature_starts, hashes = known_words.features([words[word] for word in examples.tolist()], unmet, threads)
    part_starts, parts = tag_parts(tags)
    effort = effort_for(tags)
    epochs = int(np.clip(round(effort.updates / len(examples)), *EPOCHS))
    rate, dropout = effort.rate * tuned.guesser_learning_rate, tuned.guesser_dropout
    beam = effort.beam * tuned.unknown_word_beam
    features, feature_ids = _numbered(hashes)
    starts, labels = _weighted_pairs(feature_starts, feature_ids, targets, part_starts, parts)
    weights = np.zeros(len(labels), np.float32)
    guesser = Guesser(known_words, features, starts, labels, weights, part_starts, parts, tuned.most_candidates, beam)

    def fit() -> Guesser:
        guesser.regression.fit(feature_starts, feature_ids, *targets, epochs, rate, dropout, effort.negligible)
        return guesser

    fitted = in_background(fit, threads)
    _ = spec.vocabulary.folded, spec.vocabulary.word_shapes  # every estimate goes on to need these
    return fitted


def tag_parts(tags: Sequence[str]) -> tuple[Ints, Ints]:
    """By tag, the parts that it shares with other tags, as in NOUN|Case=Acc or B-NP, numbered after the tags."""
    split = list(map(parts_of, tags))
    shared = sorted(part for part, uses in Counter(part for parts in split for part in parts).items() if uses > 1)
    ids = {part: len(tags) + index for index, part in enumerate(shared)}
    lists = [sorted(ids[part] for part in parts if part in ids) for parts in split]
    return starts_of(list(map(len, lists))), np.array([part for parts in lists for part in parts], np.int32)


def _known_word_index(words: Sequence[str], evidence: TagLists, members: Ints) -> KnownWordIndex:
    lists = evidence.take(members)
    lists = lists.where(lists.values >= np.minimum(_MAIN_SHARE, lists.maxima())[lists.words])
    # Between equal shares, as in a lexicon without counts, the tag with more words is the better bet.
    popularity = np.bincount(evidence.tags)[lists.tags]
    order = np.lexsort((-popularity, -lists.values, lists.words))
    return KnownWordIndex([words[word] for word in members.tolist()], lists.starts, lists.tags[order])


def _numbered(hashes: Ints) -> tuple[Ints, Ints]:
    """The distinct hashes, and each hash's index among them."""
    packed = np.sort(hashes.astype(np.uint64) << np.uint64(32) | np.arange(len(hashes), dtype=np.uint64))
    ordered = (packed >> np.uint64(32)).astype(np.uint32)
    starts = run_starts(ordered)
    ids = np.empty(len(hashes), np.int32)
    ids[packed.astype(np.uint32)] = segment_ids(starts)
    return ordered[starts[:-1]], ids


def _weighted_pairs(
    feature_starts: Ints, features: Ints, targets: TagLists, part_starts: Ints, parts: Ints
) -> tuple[Ints, Ints]:
    """By feature, the labels that it gets a weight for: those it was seen with, or all if that is most of them."""
    label_count = max(len(part_starts) - 1, int(parts.max(initial=0)) + 1)
    tag_starts, tag_cells = ragged_take(part_starts, targets.tags)
    examples = appended(targets.words, targets.words[segment_ids(tag_starts)])
    starts, cells = ragged_take(feature_starts, examples)
    # Narrow keys are sorted in half the time.
    ids: Ints = features if len(features) * label_count < 1 << 31 else features.astype(np.int64)
    keys = np.sort(ids[cells] * label_count + np.repeat(appended(targets.tags, parts[tag_cells]), np.diff(starts)))
    keys = keys[run_starts(keys)[:-1]]
    sizes = np.bincount(keys // label_count)
    full = 2 * sizes >= label_count
    filled = np.flatnonzero(full)[:, None] * label_count + np.arange(label_count)
    keys = np.sort(appended(keys[~np.repeat(full, sizes)], filled))
    return starts_of(np.where(full, label_count, sizes)), (keys % label_count).astype(np.int32)
