"""How predicted tags agree with gold ones, gathered batch by batch."""

import logging
from collections import Counter
from typing import Any

import numpy as np

from hmmtag.common.arrays import Bools, Ints, appended, intern, segment_ids, segment_sum
from hmmtag.common.sentences import Sentences
from hmmtag.common.span_tags import marks_spans, stray_tags
from hmmtag.common.text import canonical, sample
from hmmtag.formats.corpora.annotations import lemma_column
from hmmtag.model.sparse import Tally

from . import clusters
from .mistakes import Mistakes
from .spans import count_spans

log = logging.getLogger("hmmtag")

_RESAMPLES = 1000


class Agreement:
    def __init__(self) -> None:
        self._ids: dict[str, int] = {}
        self._pairs: Counter[tuple[int, int]] = Counter()  # gold, predicted
        self._sentences: Counter[tuple[int, int]] = Counter()  # right, tagged
        self._mistakes = Mistakes()
        self._lemmas = Counter[bool]()  # right or not
        self._spans = np.zeros(3, int)
        self._groups: dict[str, Ints] = {}  # right, tagged

    def add(self, gold: Sentences, tags: list[str], token_tags: Ints, groups: dict[str, Bools] | None = None) -> Bools:
        """Return, by token, whether it is right."""
        wanted = appended(intern(gold.tags, self._ids), -1)[gold.token_tags]
        tagged = wanted >= 0
        found = np.where(tagged, intern([*tags, "_"], self._ids)[token_tags], -1)
        right = tagged & (wanted == found)
        self._mistakes.add(gold, wanted, found, tagged & ~right)
        self._pairs.update(_count_pairs(wanted[tagged], found[tagged]))
        by_sentence = [
            segment_sum(segment_ids(gold.offsets), flags, len(gold)).astype(np.int64) for flags in (right, tagged)
        ]
        self._sentences.update(_count_pairs(*(counts[by_sentence[1] > 0] for counts in by_sentence)))
        for name, members in (groups or {}).items():
            self._groups[name] = self._groups.get(name, 0) + np.count_nonzero([right & members, tagged & members], 1)
        if marks_spans([*gold.tags, "B"]) or stray_tags(list(self._ids)) or stray_tags(gold.tags):
            self._spans += count_spans(list(self._ids), wanted, found, gold.offsets)
        return np.asarray(right)

    def named_pairs(self) -> dict[tuple[str, str], int]:
        """Return the count of each gold tag with each predicted one."""
        names = list(self._ids)
        return {(names[gold], names[found]): count for (gold, found), count in self._pairs.items()}

    def add_lemmas(self, gold: Sentences, found: list[str]) -> None:
        for wanted, lemma in zip(lemmas_of(gold), found, strict=True):
            if wanted != "_":
                self._lemmas[wanted == lemma] += 1

    def add_readings_lemmas(self, gold: Sentences, found: list[str]) -> None:
        """Only of the tokens that are scored, and in any case: an analyser's lemma follows the case of its word."""
        for wanted, lemma, tag in zip(lemmas_of(gold), found, gold.token_tags.tolist(), strict=True):
            if wanted != "_" and tag >= 0:
                self._lemmas[wanted.lower() == lemma.lower()] += 1

    def figures(self, induced: bool, model_tags: list[str] | None = None) -> dict[str, Any]:
        if not self._pairs:
            return {}
        names = list(self._ids)
        table = np.zeros((len(names), len(names)))
        table[tuple(zip(*self._pairs, strict=True))] = list(self._pairs.values())
        wanted, found, right = table.sum(axis=1), table.sum(axis=0), table.diagonal()
        total, gold_tags = int(wanted.sum()), [names[tag] for tag in np.flatnonzero(wanted)]
        offered = np.isin(names, model_tags) if model_tags else found > 0
        foreign = wanted[~offered].sum() > total / (4 if model_tags else 2)
        if foreign and not induced:
            lacking = [names[tag] for tag in np.argsort(-wanted, kind="stable") if wanted[tag] and not offered[tag]]
            log.warning(
                f"the gold tags look like another tagset: {wanted[~offered].sum() / total:.0%} of tokens have tags "
                f"that {'the model lacks' if model_tags else 'are never predicted'} ({sample(lacking)}); "
                "check --tag-column"
            )
        errors = [(names[a], names[b], count) for (a, b), count in self._pairs.items() if a != b]
        figures: dict[str, Any] = {
            "tagged_tokens": total,
            "accuracy": float(right.sum() / total),
            "accuracy_interval": self._interval() if self._sentences.total() > 1 else None,
            "sentence_accuracy": sum(n for (good, size), n in self._sentences.items() if good == size)
            / self._sentences.total(),
            "per_tag": {
                name: _precision_and_recall(wanted[tag], found[tag], right[tag]) | {"support": int(wanted[tag])}
                for name, tag in sorted(self._ids.items())
                if wanted[tag] or found[tag]
            },
            "confusions": sorted(errors, key=lambda error: (-error[2], error)),
        }
        figures |= self._mistakes.figures(names, figures["confusions"])
        if self._lemmas:
            figures["lemma_accuracy"] = self._lemmas[True] / self._lemmas.total()
        for name, (good, size) in self._groups.items():
            figures[f"{name}_accuracy"] = float(good / size) if size else None
            figures |= {} if name in ("known", "unknown") else {f"{name}_tokens": int(size)}
        if (marks_spans(gold_tags) or stray_tags(gold_tags)) and not induced:
            figures |= {f"span_{name}": value for name, value in _precision_and_recall(*self._spans).items()}
        if induced or foreign:
            used = table[wanted > 0][:, found > 0]
            figures |= {
                measure.__name__: measure(used)
                for measure in (clusters.many_to_one, clusters.one_to_one, clusters.v_measure)
            }
        return figures

    def _interval(self) -> tuple[float, float]:
        """Sentences with the same counts are interchangeable, so a resample is one multinomial draw."""
        kinds, counts = (np.array(values) for values in zip(*sorted(self._sentences.items()), strict=True))
        right, tagged = (
            np.random.RandomState(0).multinomial(counts.sum(), counts / counts.sum(), _RESAMPLES) @ kinds
        ).T
        low, high = np.quantile(right / tagged, [0.025, 0.975])
        return float(low), float(high)


def lemmas_of(batch: Sentences) -> list[str]:
    names, ids = lemma_column(batch) or (["_"], np.zeros(len(batch.tokens), int))
    names = [canonical(name) or "_" for name in names]
    return [names[lemma] for lemma in ids.tolist()]


def _count_pairs(first: Ints, second: Ints) -> dict[tuple[int, int], int]:
    keys, counts = Tally.of(first.astype(np.int64) << 32 | second)
    return {divmod(key, 1 << 32): int(count) for key, count in zip(keys.tolist(), counts.tolist(), strict=True)}


def _precision_and_recall(wanted: float, found: float, right: float) -> dict[str, float]:
    return {
        "precision": float(right / max(found, 1)),
        "recall": float(right / max(wanted, 1)),
        "f1": float(2 * right / max(wanted + found, 1)),
    }
