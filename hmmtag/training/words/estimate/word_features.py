"""Evidence for the guesser beyond spelling: dictionaries, and clusters of words by their neighbours in raw text."""

from collections.abc import Sequence

import numpy as np

from hmmtag.common.arrays import Floats, Ints, intern, segment_sum
from hmmtag.common.entries import Entries, distinct_entries, words_by_tag
from hmmtag.common.stages import stage
from hmmtag.common.words import lower_case
from hmmtag.engine.threads import ordered_map
from hmmtag.model.lexicon import Lexicon
from hmmtag.model.sparse import Tally
from hmmtag.model.words.candidates.rules import opening_tokens
from hmmtag.model.words.guesser.shapes import Case, cases_of
from hmmtag.model.words.guesser.word_features import WordFeatures
from hmmtag.model.words.lemmas.listed import ANY_TAG
from hmmtag.model.words.model import WordModel
from hmmtag.training.words.clusters.word_vectors import principal_axes, profile, projected, unit_rows
from hmmtag.training.words.inputs.corpus import Corpus

NEIGHBOURS = 400  # the commonest words, whose presence beside a word describes it
SIZES = (16, 40, 100, 250)
MOST_WORDS = 100_000  # the commonest get clusters
LEAST_COUNT = 2
FITTED_WORDS = 10_000  # the centroids are those of so many
ROUNDS = 10
FEWEST_WORDS = 200  # a smaller vocabulary gets no clusters
CAPITAL_STEPS = 4  # in which a word's share of capitals is recorded
_ROWS_AT_ONCE = 5000


def dictionary_features(entries: Entries) -> WordFeatures:
    """Only which words share which tags matters, so the tags' names are not kept."""
    tags = sorted(words_by_tag(entries))
    codes = {tag: code for code, tag in enumerate(tags)}
    lists = {id(entry): tuple(sorted(codes[tag] for tag in entry)) for entry, _ in distinct_entries(entries)}
    return WordFeatures.of({word: lists[id(entry)] for word, entry in entries.items()}, cased=True)


def kept_dictionaries(model: WordModel) -> list[Lexicon]:
    """Dictionaries that give the model's features again. Their tags are numbers, unless their links name them."""
    dictionaries = []
    for features in model.guesser.known_words.word_features if model.guesser else ():
        if features.cased and not features.agreement:
            names = [f"{code:09}" for code in range(features.codes.max(initial=0) + 1)]
            if features.headwords and len(features.headwords.dictionary.tag_names) == len(names):
                names = features.headwords.dictionary.tag_names
            dictionaries.append(Lexicon([features.entries(names)]))
    if dictionaries and model.lemmas:
        dictionaries[0].lemmas = [row for row in model.lemmas.rows() if row[1] == ANY_TAG]
    return dictionaries


def word_clusters(words: list[str], corpora: Sequence[Corpus], threads: int | None) -> WordFeatures | None:
    """By lower-case word, its clusters and how often it is capitalised. `words` are the corpora's."""
    ids: dict[str, int] = {}
    folded = intern(map(lower_case, words), ids)
    frequencies = sum(segment_sum(folded, corpus.word_counts(len(words)), len(ids)) for corpus in corpora)
    assert isinstance(frequencies, np.ndarray)
    members = np.argsort(-frequencies, kind="stable")[
        : min(MOST_WORDS, int(np.count_nonzero(frequencies >= LEAST_COUNT)))
    ]
    if len(members) < FEWEST_WORDS:
        return None
    ranks = np.full(len(ids), len(members))
    ranks[members] = np.arange(len(members))
    neighbours, capitals = _count(words, ranks[folded], len(members), corpora, threads)
    vectors = _vectors(neighbours, frequencies[members])
    columns = list(ordered_map(lambda size: _k_means(vectors, min(size, len(members) // 8)), SIZES, threads))
    codes = np.stack([*columns, capitals], axis=1) + np.cumsum([0, *SIZES])
    names = list(ids)
    return WordFeatures.of(
        dict(zip((names[word] for word in members.tolist()), map(tuple, codes.tolist()), strict=True)), cased=False
    )


def _count(
    words: list[str], ranks: Ints, size: int, corpora: Sequence[Corpus], threads: int | None
) -> tuple[Tally, Ints]:
    """Counts under (rank * 2 + side) * (NEIGHBOURS + 1) + neighbour, and by rank the step of its share of capitals."""
    cases = cases_of(words)
    capitalised, columns = (
        np.isin(cases, (Case.CAPITAL, Case.UPPER)),
        np.where(ranks < min(size, NEIGHBOURS), ranks, -1),
    )

    def count(unit: tuple[Corpus, int]) -> tuple[Tally, Floats, int]:
        tokens, offsets, _ = unit[0].shard(unit[1])
        word, other, keys = ranks[tokens], columns[tokens], []
        for side, (shift, edges) in enumerate(((1, offsets[:-1]), (-1, offsets[1:] - 1))):
            beside = np.roll(other, shift)
            beside[edges] = NEIGHBOURS
            keys.append(((word * 2 + side) * (NEIGHBOURS + 1) + beside)[(beside >= 0) & (word < size)].astype(np.int32))
        inside = ~opening_tokens(words, cases, tokens, offsets)
        seen = np.stack(
            [segment_sum(word, inside, size + 1), segment_sum(word, inside & capitalised[tokens], size + 1)]
        )
        return Tally.of(np.concatenate(keys)), seen, len(tokens)

    units = [(corpus, index) for corpus in corpora for index in range(corpus.shard_count)]
    pending: list[Tally] = []
    seen = np.zeros((2, size + 1))
    with stage("word classes", sum(corpus.token_count for corpus in corpora), "token") as progress:
        for tally, more, tokens in ordered_map(count, units, threads):
            pending, seen, progress.done = [*pending, tally], seen + more, progress.done + tokens
            if sum(len(tally.keys) for tally in pending[1:]) > max(len(pending[0].keys), 1 << 21):
                pending = [Tally.total(pending)]
    steps = np.where(seen[0] > 0, np.rint(CAPITAL_STEPS * seen[1] / np.maximum(seen[0], 1)), CAPITAL_STEPS + 1)
    return Tally.total(pending), steps[:size].astype(int)


def _vectors(neighbours: Tally, frequencies: Floats) -> Floats:
    width = NEIGHBOURS + 1

    def profiles(start: int) -> Ints:
        end = min(start + _ROWS_AT_ONCE, len(frequencies))
        cells = slice(*np.searchsorted(neighbours.keys, [2 * start * width, 2 * end * width]))
        rows, columns = np.divmod(neighbours.keys[cells] - 2 * start * width, width)
        return profile(rows, columns, np.log1p(neighbours.counts[cells]) ** 2, (2 * (end - start), width)).reshape(
            end - start, -1
        )

    axes = principal_axes([profiles(0)], frequencies)
    return np.concatenate([projected([profiles(start)], *axes) for start in range(0, len(frequencies), _ROWS_AT_ONCE)])


def _k_means(vectors: Floats, size: int) -> Ints:
    """By word, its cluster. The words come commonest first, and the first centres are spread among the common ones."""
    fitted = vectors[:FITTED_WORDS]
    centres = fitted[np.linspace(0, min(len(fitted), 20 * size) - 1, size).astype(int)]
    for _ in range(ROUNDS):
        nearest = (fitted @ centres.T).argmax(axis=1)
        sums = np.stack([segment_sum(nearest, column, size) for column in fitted.T], axis=1)
        centres = np.where(sums.any(axis=1, keepdims=True), unit_rows(sums), centres)
    blocks = range(0, len(vectors), _ROWS_AT_ONCE)
    return np.concatenate([(vectors[start : start + _ROWS_AT_ONCE] @ centres.T).argmax(axis=1) for start in blocks])
