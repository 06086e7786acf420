"""A model under review: its questions, and its retraining on the answers."""

import logging
import os
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path

import numpy as np

from hmmtag.common.files import StrPath
from hmmtag.common.stages import quietly, stage
from hmmtag.common.text import canonical_words, plural, sample
from hmmtag.common.words import lower_case
from hmmtag.errors import HmmtagError
from hmmtag.evaluation.scoring import score_model
from hmmtag.formats.corpora.layouts.sheet import SheetSentence
from hmmtag.formats.corpora.options import Prose, Tags
from hmmtag.model.file.store import load_model, of_words
from hmmtag.model.hmm import Kind
from hmmtag.reading.checked import latest_of, read_checked, words_in
from hmmtag.reading.corpora import Reading, options_for
from hmmtag.reading.inputs import CorpusFile, lexicon_sources, tag_map_of
from hmmtag.reading.lexicons import LexiconReading
from hmmtag.training.job import train
from hmmtag.training.recipe import Inputs, Recipe
from hmmtag.training.replay import Replay
from hmmtag.training.run import RunConfig
from hmmtag.training.words.reading import read_raw
from hmmtag.training.words.survey import survey
from hmmtag.training.words.trust import confidence_on

from .questions import SURVEYED_TOKENS, Question, best_questions
from .sentences import accuracy_of_guesses, as_checked, drawn, guessed, in_sheets_beside

log = logging.getLogger("hmmtag")


class Reviewer:
    """`given` has the corpus, the corrections and whatever else the user named. Its `dev` is only scored."""

    def __init__(self, path: StrPath, given: Inputs, config: RunConfig) -> None:
        self.model = self._first = model = of_words(load_model(path), "review")
        recorded = Recipe.of_model(model)
        pairs = [(file, _namesake(file, recorded.inputs.files("corpus"))) for file in given.files("corpus")]
        # Paths are recorded as they were typed, so the corpus's own two paths show where that was.
        moved = [Path(os.fspath(new.path).removesuffix(os.fspath(old.path))) for new, old in pairs if old]
        self._folders = [*(folder for folder in moved if folder.is_dir()), Path(), Path(path).parent]
        if pairs and not recorded.supervised:
            given = replace(given, corpus=[_read_as(old, new) if old else new for new, old in pairs])
        options = replace(options_for(model, Tags.IGNORED), split="train")
        self._corpus = read_raw(
            Reading(given.corpus, options if model.prose else replace(options, prose=Prose.IF_PLAIN))
        )
        self._given, self._config = given, config
        self._tag_map = tag_map_of(given.tag_map or recorded.inputs.tag_map)
        self._deleted = self._deleted_answers()
        self._checked = read_checked(model.training.get("checked", []), {})

    @property
    def tags(self) -> list[str]:
        return [self.model.tags[tag] for tag in np.argsort(-self.model.tag_frequencies, kind="stable")]

    @cached_property
    def _replay(self) -> Replay:
        return Replay(
            self._first,
            replace(self._given, corrections=None, checked=None, dev=None),
            self._corpus.token_count,
            self._folders,
        )

    @property
    def adapts(self) -> bool:
        """Whether the model has learnt from text that is not at hand, so that retraining must start from it."""
        return self._replay.adapts

    def _corrections(self) -> LexiconReading:
        return LexiconReading(None, self._given.corrections, self._tag_map, may_be_missing=True)

    def _deleted_answers(self) -> set[str]:
        """Those that a file has lost. A file of the same name that has only other answers is another file."""
        recorded = self._first.training.get("corrections_from", {})
        files = self._corrections().correction_files if recorded else {}
        return {
            word
            for name, words in recorded.items()
            if name in files and not (files[name] and set(words).isdisjoint(files[name]))
            for word in set(words) - set(files[name])
        }

    def _earlier_answers(self, corrections: LexiconReading) -> dict[str, list[str]]:
        """Those that the model was trained with and the files do not hold, unless they were taken back."""
        gone = {*corrections.words, *corrections.undone, *self._deleted}
        return {word: tags for word, tags in self._first.training.get("corrections", {}).items() if word not in gone}

    def refuse_if_unteachable(self) -> None:
        model = self.model
        if model.induced or (model.kind is Kind.TEXTBOOK and self._replay.recipe.inputs.lexicon is None):
            cause = "its tags were induced" if model.induced else "it is a textbook model, which keeps no word list"
            raise HmmtagError(f"this model cannot be retrained on answers, because {cause}; train one with --lexicon")

    def prepare(self) -> bool:
        """Say what the user should know before any retraining. Gives whether the model is behind the answers."""
        self.refuse_if_unteachable()
        model, corrections = self.model, self._corrections()
        if lacking := sorted(LexiconReading(self._given.lexicon, None, self._tag_map).tags - set(model.tags)):
            log.warning(f"the lexicon has tags that the model lacks: {sample(lacking)}; was it trained with --tag-map?")
        lexicon, earlier = corrections.settle(self._corpus.word_ids, model.tags), self._earlier_answers(corrections)
        answers = lexicon.answers if lexicon else {}
        lemmas = set(model.corrected_lemmas.rows()) if model.corrected_lemmas else set()
        if self.adapts and lexicon and (new := sorted(lexicon.tags - set(model.tags))):
            raise HmmtagError(
                f"the answers have tags that the model lacks, and only training it anew can add one: {sample(new)}"
            )
        withdrawn = [
            word for word in model.training.get("corrections", {}) if word not in earlier and word not in answers
        ]
        if withdrawn and self.adapts:
            log.warning(f"the model was adapted to answers that were taken back; answer again for {sample(withdrawn)}")
        elif withdrawn:
            log.warning(f"the answers for {sample(withdrawn)} were taken back, and now leave the model")
            return True
        known = model.kept_lexicon().entries if answers else {}
        if lexicon and not lemmas.issuperset(lexicon.answer_lemmas):
            return True
        return any(set(known.get(word, ())) != set(tags) for word, tags in answers.items())

    def questions(self, most: int, also_settled: set[str]) -> list[Question]:
        corrections = self._corrections()
        answered = [*corrections.words, *corrections.skipped, *self._earlier_answers(corrections)]
        settled = {*also_settled, *map(lower_case, answered)}
        return best_questions(survey(self.model, self._corpus, SURVEYED_TOKENS), settled, most)

    def sentences(self, count: int, sheet_name: str) -> list[SheetSentence]:
        """Draw sentences that no one has tagged, or been given to check, and tag them."""
        excluded = {*map(words_in, self._checked), *(self._tagged_sentences or ()), *in_sheets_beside(sheet_name)}
        found = drawn(self._corpus, count, excluded, seed=Path(sheet_name).name)
        if not found:
            raise HmmtagError(f"{self._corpus.name}: each sentence is tagged, or in a sheet already; give more text")
        if len(found) < count:
            log.warning(
                f"only {plural(len(found), 'sentence')} can be drawn: the rest are tagged, or in a sheet already"
            )
        has_counts = self.model.entry_counts is not None
        confidence = confidence_on(survey(self.model, self._corpus, SURVEYED_TOKENS)) if has_counts else None
        return guessed(self.model, confidence, found)

    @cached_property
    def _tagged_sentences(self) -> set[tuple[str, ...]] | None:
        """The words of the tagged text that the model learnt from; None if that is not at hand."""
        with quietly():
            files = self._replay.tagged_files()
            if not files:
                return None if files is None else set()
            batches = list(Reading(files, replace(options_for(self._first, Tags.SOME), split="train")))
        found = set()
        for batch in batches:
            has_tags = batch.by_sentence((batch.token_tags >= 0).tolist())
            words = batch.by_sentence(canonical_words(batch.spellings()))
            found |= {tuple(own) for own, flags in zip(words, has_tags, strict=True) if any(flags)}
        return found

    def unlearnt(self, sentences: Iterable[SheetSentence]) -> list[SheetSentence]:
        """Return the checked sentences that the model does not have as they now stand."""
        known = set(self._checked)
        return [sentence for sentence in sentences if sentence.is_checked and as_checked(sentence) not in known]

    def take(self, sentences: Sequence[SheetSentence]) -> list[str]:
        """Keep checked sentences for the next retraining. Return what there is to say of them."""
        checked = list(map(as_checked, sentences))
        new_tags = sorted({token.tag for sentence in checked for token in sentence} - {*self.model.tags, "_"})
        if new_tags and self.adapts:
            raise HmmtagError(
                "the sentences have tags that the model lacks, and only training it anew can add one: "
                + sample(new_tags)
            )
        if new_tags:
            log.warning(
                f"the sentences add tags that the model lacks: {sample(new_tags)}; if one is a slip, correct it"
            )
        trained_on, earlier = self._tagged_sentences, set(map(words_in, self._checked))
        self._checked = latest_of([*self._checked, *checked])
        if trained_on is None:
            said = ["No accuracy is given: the model's tagged text is not at hand, and may hold these sentences."]
        else:
            unseen = [found for found in sentences if found.words not in trained_on and found.words not in earlier]
            said = [accuracy_of_guesses(unseen) or "No accuracy is given: the model was trained on these sentences."]
        if self.model.vocabulary.has_listed and not self.model.outranked_list and not self.adapts:
            said.append(
                "From now on a word may take a tag that it was not listed with, unless you answered for that word."
            )
        return said

    def accuracy(self) -> float | None:
        if self._given.dev is None:
            return None
        dev = Reading(self._given.dev, replace(options_for(self.model, Tags.SOME), tag_map=self._tag_map, split="dev"))
        with quietly():
            return score_model(self.model, dev, None, "viterbi", self._config.threads, self.model.tags).accuracy

    def retrain(self) -> str:
        before, recipe, earlier = self.accuracy(), self._replay.recipe, self._earlier_answers(self._corrections())
        files = [file for file in lexicon_sources(self._given.corrections) if os.path.lexists(file.path)]
        inputs = replace(
            recipe.inputs, corrections=[earlier] * bool(earlier) + files or None, checked=self._checked or None
        )
        with quietly(), stage("retraining"):
            self.model = of_words(train(replace(recipe, inputs=inputs), self._config), "review")
        after = self.accuracy()
        change = f"; accuracy {after:.2%} ({100 * (after - before):+.2f})" if after and before else ""
        return f"Retrained, and wrote {self._config.output}{change}."


def _namesake(file: CorpusFile, recorded: list[CorpusFile]) -> CorpusFile | None:
    return next((old for old in recorded if Path(old.path).name == Path(file.path).name), None)


def _read_as(recorded: CorpusFile, file: CorpusFile) -> CorpusFile:
    """The file with the reading options of training, except where the user gives others."""
    plain = CorpusFile(file.path)
    options = {name: value for name, value in vars(file).items() if value != getattr(plain, name)}
    return replace(recorded, path=file.path, **options)
