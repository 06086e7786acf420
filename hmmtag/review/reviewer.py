"""A model under review: its questions, and its retraining on the answers."""

import logging
import os
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from hmmtag.common.answer_hashes import hash_of
from hmmtag.common.appending import folder_locked
from hmmtag.common.files import StrPath, same_file
from hmmtag.common.overwriting import is_forced
from hmmtag.common.stages import quietly, stage
from hmmtag.common.text import canonical_words, plural, sample
from hmmtag.common.words import lower_case
from hmmtag.errors import HmmtagError
from hmmtag.evaluation.scoring import score_model
from hmmtag.formats.corpora.layouts.sheet import SheetSentence
from hmmtag.formats.corpora.options import Tags
from hmmtag.formats.lexicons.corrections import LEMMA_MARK, is_lemma
from hmmtag.formats.lexicons.glosses import read_senses
from hmmtag.model.file.store import folder_of, load_model, of_words, record_with_answers
from hmmtag.model.hmm import Kind
from hmmtag.model.words.model import WordModel
from hmmtag.reading.checked import CheckedSentence, checked_digest, latest_of, read_checked, words_in
from hmmtag.reading.corpora import Reading, options_for
from hmmtag.reading.inputs import CorpusFile, LexiconFile, tag_map_of
from hmmtag.reading.lexicons import LexiconReading
from hmmtag.training.answers import USUAL_FILES, Source, hashes_in, write_out
from hmmtag.training.job import train
from hmmtag.training.recipe import ANSWERS, Inputs, Recipe
from hmmtag.training.replay import RecordedAnswers, Replay
from hmmtag.training.run import RunConfig
from hmmtag.training.words.inputs.reading import read_raw
from hmmtag.training.words.trust.support import confidence_on
from hmmtag.training.words.trust.tagged_sample import tag_sample

from .aids import Glossary, SentenceNotes
from .questions import SAMPLED_TOKENS, Question, best_questions, with_glosses
from .sentences import accuracy_of_guesses, accuracy_of_lemmas, as_checked, drawn, guessed, in_sheets_beside

log = logging.getLogger("hmmtag")


_COLLAPSE = 0.1  # of accuracy on the dev text, which no right answers would cost


class Reviewer:
    """`given` has the corpus, the files of answers and whatever else the user named. Its `dev` is only scored."""

    def __init__(self, path: StrPath, given: Inputs, config: RunConfig) -> None:
        self.model = self._first = model = of_words(load_model(path), "review")
        recorded = Recipe.of_record(model.training)
        pairs = [(file, _namesake(file, recorded.inputs.files("corpus"))) for file in given.files("corpus")]
        # The other files may have moved with the corpus.
        self._folders = [*(Path(new.path).parent for new, old in pairs if old), Path(), Path(path).parent]
        if pairs and not recorded.supervised:
            given = replace(given, corpus=[_read_as(old, new) if old else new for new, old in pairs])
        self._notes = SentenceNotes()
        reading = Reading(given.corpus, replace(options_for(model, Tags.IGNORED), split="train"))
        self._corpus = read_raw(reading, None, self._notes)
        self._is_tokenised = "text" in reading.formats
        self._path, self._given, self._config = path, given, config
        self._tag_map = tag_map_of(given.tag_map or recorded.inputs.tag_map)
        if "checked" in model.training.get("held", {}) and not given.checked:
            self._given = replace(given, checked=[CorpusFile(USUAL_FILES["checked"])])
        self._answers = self._answers_of(model.training)
        self._is_verified = False

    def _answers_of(self, record: dict[str, Any]) -> dict[str, RecordedAnswers]:
        return {role: RecordedAnswers(record, role, self._given.files(role), self._folders) for role in ANSWERS}

    @property
    def tags(self) -> list[str]:
        return [self.model.tags[tag] for tag in np.argsort(-self.model.tag_frequencies, kind="stable")]

    @cached_property
    def _replay(self) -> Replay:
        given = replace(self._given, corrections=None, checked=None, dev=None)
        return Replay(self._first, given, self._corpus.token_count, self._folders, self._lacking)

    @cached_property
    def _lacking(self) -> dict[str, list[Source]]:
        """The model's answers that no file has. It is settled before any are added."""
        return {
            role: sources for role, found in self._answers.items() if not found.held and (sources := found.lacking())
        }

    @property
    def adapts(self) -> bool:
        """Whether the model has learnt from something that is not at hand, so that retraining must start from it."""
        return self._replay.adapts

    def _corrections(self) -> LexiconReading:
        return LexiconReading(None, self._answers["corrections"].files, self._tag_map)

    def _checked(self) -> list[CheckedSentence]:
        with quietly():
            by_file = read_checked(self._answers["checked"].files or None, self._tag_map, self.model.tags)
        return latest_of(sentence for _, sentences in by_file for sentence in sentences)

    def refuse_if_unteachable(self) -> None:
        model = self.model
        if model.induced or (model.kind is Kind.TEXTBOOK and self._replay.recipe.inputs.lexicon is None):
            cause = "its tags were induced" if model.induced else "it is a textbook model, which keeps no word list"
            raise HmmtagError(f"this model cannot be retrained on answers, because {cause}; train one with --lexicon")

    def prepare(self) -> None:
        """Make sure that retraining can work, and will lose nothing. Say what the user should know first."""
        self.refuse_if_unteachable()
        if not self.adapts:
            self._verify()
        for role, found in self._answers.items():
            if found.held:
                lacking = {code for source in found.lacking() for code in source["hashes"]}
                write_out(role, found.held, lacking, self._given.files(role)[-1].path)
        if lacking := LexiconReading(self._given.lexicon, None, self._tag_map).tags - set(self.model.tags):
            log.warning(
                f"the lexicon has tags that the model lacks: {sample(sorted(lacking))}; was it trained with --tag-map?"
            )
        answers = self.answers_in(self._corrections())
        self._refuse_new_tags({cell for cells in answers.values() for cell in cells if not is_lemma(cell)}, "answers")
        kept = {code for source in self._lacking.get("corrections", ()) for code in source["hashes"]}
        withdrawn = [
            word for word in self.model.corrected_entries if word not in answers and hash_of([word]) not in kept
        ]
        if withdrawn and self.adapts:
            log.warning(f"the model was adapted to answers that were taken back; answer again for {sample(withdrawn)}")
        elif withdrawn:
            log.warning(f"the answers for {sample(withdrawn)} were taken back, and now leave the model")

    def _verify(self) -> None:
        if not self._is_verified:
            self._replay.verify(checked=self._checked())
            self._is_verified = True

    def _glossary_for(self, words: set[str]) -> Glossary:
        """Read the dictionaries that the model was trained with, if they are at hand and unchanged."""
        try:
            with quietly(), stage("looking up glosses"):
                inputs = self._replay.inputs
                files = [*inputs.files("lexicon"), *inputs.files("dictionary")]
                senses = [
                    sense
                    for file in files
                    for sense in read_senses(os.fspath(file.path), file.format, file.encoding, words)
                ]
                if senses:
                    self._verify()
        except HmmtagError as error:
            log.warning(f"no glosses are shown, because of {error}")
            return Glossary(())
        return Glossary(senses)

    def answers_in(self, corrections: LexiconReading) -> dict[str, list[str]]:
        """Return each word's tags as the model spells them, and then any lemma after `=`."""
        lexicon = corrections.build_lexicon(self._corpus.word_ids, self.model.tags)
        lemmas = {word: [LEMMA_MARK + lemma] for word, _, lemma in lexicon.answer_lemmas} if lexicon else {}
        return {word: [*tags, *lemmas.get(word, ())] for word, tags in lexicon.answers.items()} if lexicon else {}

    def is_behind(self) -> bool:
        """Return whether the files have anything that the model was not trained with."""
        with quietly():
            lexicon = self._corrections().build_lexicon(self._corpus.word_ids, self.model.tags)
        answers = {word: list(tags) for word, tags in lexicon.answers.items()} if lexicon else {}
        lemmas = set(self.model.corrected_lemmas.rows()) if self.model.corrected_lemmas else set()
        if lexicon and not lemmas.issuperset(lexicon.answer_lemmas):
            return True
        checked, recorded = self._checked(), self.model.training.get("inputs", {}).get("checked", {})
        if checked and checked_digest(checked)["sha256"] != recorded.get("sha256"):
            return True
        if self.adapts:
            return any(self.model.corrected_entries.get(word) != tags for word, tags in answers.items())
        return answers != self.model.corrected_entries

    def _refuse_new_tags(self, tags: set[str], holder: str) -> list[str]:
        """Return those that the model lacks, if it can take them."""
        new_tags = sorted(tags - {*self.model.tags, "_"})
        if new_tags and self.adapts:
            raise HmmtagError(
                f"the {holder} have tags that the model lacks, and only training it anew can add one: "
                + sample(new_tags)
            )
        return new_tags

    def questions(self, most: int, also_settled: set[str]) -> list[Question]:
        corrections = self._corrections()
        taught = (word for word in self.model.corrected_entries if word not in corrections.undone)
        settled = {*also_settled, *map(lower_case, (*corrections.words, *corrections.skipped, *taught))}
        found = best_questions(tag_sample(self.model, self._corpus, SAMPLED_TOKENS), settled, most, self._notes)
        return with_glosses(found, self.model, self._glossary_for)

    def sentences(self, count: int, sheet_name: str) -> list[SheetSentence]:
        """Draw sentences that no one has tagged, or been given to check, and tag them."""
        given_out = {*map(words_in, self._checked()), *in_sheets_beside(sheet_name)}
        found = drawn(
            self._corpus, count, lambda words: words in given_out or self._has_learnt(words), seed=Path(sheet_name).name
        )
        if not found:
            raise HmmtagError(f"{self._corpus.name}: each sentence is tagged, or in a sheet already; give more text")
        if len(found) < count:
            log.warning(
                f"only {plural(len(found), 'sentence')} can be drawn: the rest are tagged, or in a sheet already"
            )
        has_counts = self.model.entry_counts is not None
        confidence = confidence_on(tag_sample(self.model, self._corpus, SAMPLED_TOKENS)) if has_counts else None
        return guessed(self.model, confidence, found, self._notes, self._glossary_for)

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

    @cached_property
    def _checked_hashes(self) -> set[str]:
        return hashes_in(self._first.training, "checked")

    def _has_learnt(self, words: tuple[str, ...]) -> bool:
        return hash_of(words) in self._checked_hashes or words in (self._tagged_sentences or ())

    def judge_answers(self, files: list[LexiconFile]) -> dict[str, list[str]]:
        """Return the answers in sheets that are to be applied, if the model can learn from them."""
        answers = self.answers_in(LexiconReading(None, files, self._tag_map))
        self._refuse_new_tags({cell for cells in answers.values() for cell in cells if not is_lemma(cell)}, "answers")
        return answers

    def judge_sentences(self, sentences: Sequence[SheetSentence]) -> list[str]:
        """Return what there is to say of newly checked sentences, if the model can learn from them."""
        tags = {token.tag for sentence in sentences for token in as_checked(sentence)}
        if new_tags := self._refuse_new_tags(tags, "sentences"):
            log.warning(f"the sentences add tags that the model lacks: {sample(new_tags)}")
        if self._is_tokenised and any(token.multiword for sentence in sentences for token in as_checked(sentence)):
            log.warning(
                "the text is read as tokenised already, so the model does not split its tokens as you did; "
                "for that, add --tokenize to train-em, review and tag"
            )
        if self._tagged_sentences is None:
            said = ["No accuracy is given: the model's tagged text is not at hand, and may hold these sentences."]
        else:
            unseen = [found for found in sentences if not self._has_learnt(found.words)]
            said = [accuracy_of_guesses(unseen) or "No accuracy is given: the model was trained on these sentences."]
            said += filter(None, [accuracy_of_lemmas(unseen)])
        if self.model.vocabulary.has_listed and not self.model.soft_lexicon and not self.adapts:
            said.append(
                "From now on a word may take a tag that it was not listed with, unless you answered for that word."
            )
        return said

    def unlearnt(self, sentences: Iterable[SheetSentence]) -> list[SheetSentence]:
        return [found for found in sentences if found.is_checked and hash_of(found.words) not in self._checked_hashes]

    def accuracy(self, model: WordModel | None = None) -> float | None:
        if self._given.dev is None:
            return None
        model = model or self.model
        dev = Reading(self._given.dev, replace(options_for(model, Tags.SOME), tag_map=self._tag_map, split="dev"))
        with quietly():
            return score_model(model, dev, None, "viterbi", self._config.threads, model.tags).accuracy

    def refuse_if_harmful(self, sentences: Sequence[SheetSentence], answers: list[LexiconFile], name: str) -> None:
        """Stop if a trial shows that these would make the accuracy on the dev text collapse."""
        before = None if is_forced() else self.accuracy()
        if before is None:
            return
        checked = latest_of([*self._checked(), *map(as_checked, sentences)])
        corrections = [*self._answers["corrections"].files, *answers]
        after = self.accuracy(self._trained(checked, corrections, replace(self._config, output=None))) or 0
        if after < before - _COLLAPSE:
            raise HmmtagError(
                f"{name}: would take the accuracy on --dev from {before:.1%} to {after:.1%}; "
                "check the sheet, or give --force if it is right"
            )

    def _trained(self, checked: list[Any], corrections: list[LexiconFile], config: RunConfig) -> WordModel:
        recipe = self._replay.recipe
        inputs = replace(recipe.inputs, checked=checked or None, corrections=corrections or None)
        with quietly(), stage("retraining"):
            return of_words(train(replace(recipe, inputs=inputs), config), "review")

    def retrain(self) -> str:
        before = self.accuracy()
        with folder_locked(folder_of(self._config.output or "-")):
            if same_file(self._path, self._config.output or "-"):  # another review may have taught it meanwhile
                self._answers = self._answers_of(record_with_answers(self._path))
            self.model = self._trained(self._answers["checked"].files, self._answers["corrections"].files, self._config)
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
