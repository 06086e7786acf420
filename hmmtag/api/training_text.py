"""Telling the user when a model is scored on text that it was trained on."""

import logging
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from pathlib import PurePath
from typing import Any

import numpy as np

from hmmtag.common.answer_hashes import hash_of
from hmmtag.common.sentences import Sentences

log = logging.getLogger("hmmtag")

_ADVICE = "so this accuracy is too high; score other text, or add --cross-validate 5"


def noting_training_text(batches: Iterable[Sentences], record: Mapping[str, Any]) -> Iterator[Sentences]:
    """Yield the batches, and then warn if the model with this record has learnt their tags."""
    records = record, record.get("stands_in_for", {})
    checked = {code for one in records for file in one.get("answers", {}).get("checked", ()) for code in file["hashes"]}
    sizes, names, known = Counter[str](), set(), 0
    for batch in batches:
        if batch.tags:
            sizes.update(sentences=int(np.count_nonzero(np.diff(batch.offsets))), tokens=len(batch.tokens))
            names.add(PurePath(batch.source).name)
            known += sum(hash_of(words) in checked for words in batch.by_sentence(batch.spellings())) if checked else 0
        yield batch

    for one in records:
        tagged = one.get("inputs", {}).get("corpus" if one.get("method") == "supervised" else "tagged", {})
        is_whole = all(tagged.get(unit) == sizes[unit] for unit in ("sentences", "tokens"))
        is_part = len(tagged.get("files", ())) > 1 and names <= set(tagged["files"])
        if names and (is_whole or is_part):
            log.warning(f"this seems to be the model's training text, {_ADVICE}")
            return
    if known:
        log.warning(f"the model was trained on {known:,} of these sentences, {_ADVICE}")
