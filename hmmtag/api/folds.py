"""Cross-validation: a model's recipe, replayed without each fold of a tagged corpus in turn."""

import os
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from hmmtag.common.arrays import Ints
from hmmtag.common.files import name_in_output
from hmmtag.common.sentences import Sentences, batches_of
from hmmtag.common.stages import quietly, stage
from hmmtag.common.text import canonical
from hmmtag.errors import HmmtagError, UsageError
from hmmtag.evaluation.scoring import Score, Scorer
from hmmtag.formats.corpora.options import Tags
from hmmtag.formats.interned import spelled_out
from hmmtag.model.file.store import of_words
from hmmtag.model.words.confidence import why_no_confidence
from hmmtag.model.words.model import WordModel
from hmmtag.reading.checked import read_checked, words_in
from hmmtag.reading.inputs import CorpusInput, corpus_files, lexicon_sources, tag_map_of
from hmmtag.reading.lexicons import LexiconReading
from hmmtag.training.job import train
from hmmtag.training.recipe import ANSWERS, Inputs, Recipe
from hmmtag.training.replay import RecordedAnswers, Replay
from hmmtag.training.run import RunConfig

from .annotator import Annotator

_LONGEST_RUN = 10  # neighbouring sentences share names and topics, so they go to one fold
_RUNS_A_FOLD = 5  # at least, or the runs are shorter

Words = tuple[str, ...]


def cross_validated(
    annotator: Annotator, corpus: CorpusInput, folds: int, suspects: int, decoder: str, threads: int | None
) -> Score:
    """The corpus joins the recipe's tagged text, if it is not part of that already."""
    model = of_words(annotator.model, "--cross-validate")
    if folds < 2 or suspects < 0:
        raise UsageError("cross-validation needs 2 folds or more, and no fewer than 0 suspects")
    if "settings" not in model.training or model.induced:
        raise HmmtagError("this model has no recipe that learns from tagged text; train one with train-supervised")
    if suspects and (reason := why_no_confidence(model)):
        raise HmmtagError(f"--suspects needs a confidence, which this model cannot give: {reason}")

    annotator = replace(annotator, tag_map={**model.training.get("tag_map", {}), **annotator.tag_map})
    gold = list(annotator.read(corpus, Tags.SOME, split="train").watched())
    fold_of = _folds_of(gold, folds)
    with quietly():
        recipe = _recipe_at_hand(model, corpus)
        shared = _shared_inputs(recipe, annotator, set(fold_of))
    by_batch = [np.array([fold_of.get(words, -1) for words in _sentences(batch)], int) for batch in gold]

    scorer = Scorer(annotator.lexicon, decoder, threads, suspects)
    with stage("cross-validating", folds, "fold") as progress:
        for fold in range(folds):
            held_out, others = (
                [batch.take(_places(numbers, fold, inside)) for batch, numbers in zip(gold, by_batch, strict=True)]
                for inside in (True, False)
            )
            with quietly():
                trained = train(
                    replace(recipe, inputs=_with_tagged(shared, others, recipe)), RunConfig(threads=threads)
                )
            scorer.add(trained, held_out, trained.tags, None)
            progress.done += 1
    return scorer.result(model, annotator.names, folds)


def _sentences(batch: Sentences) -> Iterator[Words]:
    return map(tuple, batch.by_sentence(list(map(canonical, batch.spellings()))))


def _places(numbers: Ints, fold: int, inside: bool) -> Ints:
    return np.flatnonzero(((numbers == fold) == inside) & (numbers >= 0))


def _folds_of(gold: list[Sentences], folds: int) -> dict[Words, int]:
    """Return each sentence's fold. Copies of one sentence share a fold, or they would give each other away."""
    distinct = list(dict.fromkeys(words for batch in gold for words in _sentences(batch) if words))
    if len(distinct) < folds:
        raise HmmtagError(f"{folds} folds need as many different sentences, and there are {len(distinct):,}")
    run = min(_LONGEST_RUN, max(1, len(distinct) // (folds * _RUNS_A_FOLD)))
    return {words: number // run % folds for number, words in enumerate(distinct)}


def _recipe_at_hand(model: WordModel, corpus: CorpusInput) -> Recipe:
    """Return the model's recipe with its files as they are found, or stop if one is gone or is another."""
    named = corpus_files(corpus) or []
    folders = [Path(), *(Path(file.path).parent for file in named)]
    replay = Replay(model, Inputs(), 0, folders, {})
    tagged_role = "corpus" if replay.recorded.supervised else "tagged"
    missing = [role for role in replay.missing if role != tagged_role or replay.recorded.inputs.files(role)]
    answers = {role: RecordedAnswers(model.training, role, (), folders) for role in ANSWERS}
    missing += [role for role, found in answers.items() if not found.held and any(s["path"] for s in found.lacking())]
    if missing:
        files = replay.recorded.inputs.files(missing[0]) if missing[0] not in ANSWERS else []
        cause = (
            f"{name_in_output(os.fspath(files[0].path))} is not here" if files else f"its {missing[0]} is not at hand"
        )
        raise HmmtagError(f"cannot replay the model's recipe, because {cause}; run this where it was trained")
    replay.verify(named)
    checked = answers["checked"].held or answers["checked"].files or None
    corrections = answers["corrections"].files or model.corrected_entries or None
    return replace(replay.recorded, inputs=replace(replay.inputs, checked=checked, corrections=corrections))


def _shared_inputs(recipe: Recipe, annotator: Annotator, scored: set[Words]) -> Inputs:
    """Read the recipe's inputs once for all the folds. Its tagged text loses the sentences that are to be scored."""
    inputs, tagged_role = recipe.inputs, "corpus" if recipe.supervised else "tagged"
    tag_map = tag_map_of(inputs.tag_map)
    tagged: list[Any] = []
    for batch in annotator.read(files, Tags.SOME, split="train") if (files := inputs.files(tagged_role)) else ():
        tagged.append(batch.take(np.flatnonzero([words not in scored for words in _sentences(batch)])))
    by_file = read_checked(inputs.checked, tag_map, annotator.model.tags)
    checked = [sentence for _, sentences in by_file for sentence in sentences if words_in(sentence) not in scored]
    raw: Any = [] if recipe.supervised else list(annotator.read(inputs.corpus, Tags.IGNORED, split="train"))
    known_words = {word for batch in (*raw, *tagged) for word in batch.words}.union(*scored)

    lexicon = LexiconReading(inputs.lexicon, None, tag_map).build_lexicon(known_words) if inputs.lexicon else None
    dictionaries = [
        LexiconReading(one, bare=True).build_lexicon(known_words) for one in lexicon_sources(inputs.dictionary)
    ]
    shared = replace(inputs, corpus=raw, checked=checked, lexicon=lexicon, dev=None, tag_map=None)
    shared = replace(shared, dictionary=list(filter(None, dictionaries)) or None)
    return replace(shared, corpus=tagged) if recipe.supervised else replace(shared, tagged=tagged)


def _with_tagged(shared: Inputs, folds: list[Sentences], recipe: Recipe) -> Inputs:
    """Beside a lexicon alone, the folds count as checked sentences, as `review` would have them."""
    inputs: Any = shared
    if recipe.supervised:
        checked = [[token[:2] for token in sentence] for sentence in inputs.checked]
        return replace(shared, corpus=[*inputs.corpus, *folds, *batches_of(checked, "checked sentences")], checked=None)
    if recipe.inputs.tagged:
        return replace(shared, tagged=[*inputs.tagged, *folds], checked=shared.checked or None)
    sentences = list(inputs.checked)
    for batch in folds:
        tags = spelled_out(([*batch.tags, "_"], batch.token_tags))
        sentences += batch.by_sentence(list(zip(batch.spellings(), tags, strict=True)))
    return replace(shared, tagged=None, checked=sentences)
