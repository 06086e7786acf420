"""--freeze and --tie for the tables that see words."""

from dataclasses import replace

import numpy as np

from hmmtag.common.arrays import Ints, appended, find, look_up, ragged_take, run_starts
from hmmtag.model.hmm import Kind
from hmmtag.model.sparse import Tally
from hmmtag.model.words.histories import HistoryKeys
from hmmtag.model.words.model import WordModel
from hmmtag.training.constraints import Constraints
from hmmtag.training.words.estimate.counts import Counts


class WordConstraints(Constraints[WordModel]):
    def applied(self, new: WordModel, old: WordModel) -> WordModel:
        if self.ties and new.kind is Kind.SMOOTHED:
            # Smoothing by a tag's parts, and transitions that see the word, would untie the rows.
            new = replace(_unlexicalised(new), transitions=self.tied_probabilities(new.transitions))
        model = super().applied(new, old)
        if self.frozen == "transitions":
            return _with_lexicalised_transitions_of(old, _unlexicalised(model))
        return model if model.trigrams or not self.frozen else replace(model, lexicalised_trigram_counts=None)

    def tied_counts(self, counts: Counts) -> Counts:
        if not self.ties:
            return counts
        leaders = np.arange(counts.width)
        for group in map(list, self.ties):
            leaders[group] = group[0]
        trigrams = counts.trigrams and _tied_trigrams(counts.trigrams, leaders)
        return replace(counts, transitions=self.tied_transition_counts(counts.transitions), trigrams=trigrams)


def _unlexicalised(model: WordModel) -> WordModel:
    return replace(model, next_tag_counts=None, lexicalised_trigram_counts=None)


def _with_lexicalised_transitions_of(old: WordModel, new: WordModel) -> WordModel:
    """The counts move to the new entries. Both models have the same shape classes."""
    bigrams, trigrams, source, target = (
        old.next_tag_counts,
        old.lexicalised_trigram_counts,
        old.vocabulary,
        new.vocabulary,
    )
    if bigrams is None:
        return new
    shapes = np.arange(len(target.words), len(target.starts) - 1)
    words = appended(look_up(source.words, target.ids), shapes)[source.entry_words]
    moved = appended(target.lists(new.emissions).positions(words, source.tags), len(target.tags))
    entries, tags = np.divmod(bigrams.tally.keys, old.width)
    kept = moved[entries] >= 0
    next_tags = Tally.of((moved[entries] * old.width + tags)[kept], bigrams.tally.counts[kept])
    histories = trigrams and HistoryKeys(old.width, len(moved)).moved(trigrams.tally, moved)
    return replace(
        new,
        next_tag_counts=bigrams._replace(tally=next_tags),
        lexicalised_trigram_counts=trigrams._replace(tally=histories) if trigrams and histories else None,
    )


def _tied_trigrams(trigrams: Tally, leaders: Ints) -> Tally:
    width = len(leaders)
    previous = trigrams.keys // width % width
    pooled = Tally.of(trigrams.keys + (leaders[previous] - previous) * width, trigrams.counts)
    members = np.argsort(leaders, kind="stable")
    groups = run_starts(leaders[members])
    leader = pooled.keys // width % width
    starts, cells = ragged_take(groups, find(leaders[members][groups[:-1]], leader))
    copies = np.diff(starts)
    return Tally.of(
        np.repeat(pooled.keys - leader * width, copies) + members[cells] * width, np.repeat(pooled.counts, copies)
    )
