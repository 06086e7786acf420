"""Accuracy on held-out text, to choose among EM's iterations."""

from dataclasses import dataclass

import numpy as np

from hmmtag.common.arrays import appended, intern, look_up
from hmmtag.common.sentences import Sentences
from hmmtag.common.text import sample
from hmmtag.engine.threads import ordered_map
from hmmtag.errors import HmmtagError
from hmmtag.model.hmm import Model
from hmmtag.model.inference import Inference

from .clusters import many_to_one

_MOST_LACKING = 0.5  # of the dev tokens


@dataclass
class DevEvaluator:
    batches: list[Sentences]
    induced: bool  # then the measure is many-to-one
    threads: int | None

    def accuracy(self, model: Model) -> float:
        gold: dict[str, int] = {}
        decoded = ordered_map(lambda batch: Inference(model, batch).decode(), self.batches, self.threads)
        found = np.concatenate(list(decoded))
        wanted = np.concatenate([appended(intern(batch.tags, gold), -1)[batch.token_tags] for batch in self.batches])
        found, wanted = found[wanted >= 0], wanted[wanted >= 0]
        if self.induced:
            table = np.zeros((len(gold), len(model.tags)))
            np.add.at(table, (wanted, found), 1)
            return many_to_one(table)
        gold_ids = look_up(gold, model.tag_ids)
        if (gold_ids[wanted] < 0).mean() > _MOST_LACKING:  # the iteration that is kept would be a matter of chance
            lacking = sample([tag for tag in gold if tag not in model.tag_ids])
            raise HmmtagError(f"the dev tags look like another tagset: the model lacks {lacking}; check --tag-column")
        return float((gold_ids[wanted] == found).mean())
