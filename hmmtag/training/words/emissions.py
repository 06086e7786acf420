"""Categorical emissions over words: their data, initial parameters, E-step and M-step."""

import logging
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import Any

from hmmtag.common.sentences import Sentences
from hmmtag.engine.threads import in_background
from hmmtag.errors import UsageError
from hmmtag.model.hmm import Kind
from hmmtag.model.words.model import WordModel
from hmmtag.reading.inputs import CorpusInput
from hmmtag.training.e_step import Expectation, Sharded, Workers
from hmmtag.training.emissions import Emissions
from hmmtag.training.phases import Plan
from hmmtag.training.recipe import Recipe
from hmmtag.training.settings import NO_TAG, Settings

from . import legacy
from .corpus import Corpus
from .counts import Counts
from .coverage import worklists
from .lexicon import vocabulary_for_em
from .prior import signal_weights
from .reading import read_dev, read_training_data
from .relative import log_probability, reestimated
from .supervised import estimate_from_tagged
from .vocabulary import TrainingVocabulary

log = logging.getLogger("hmmtag")

# The default model is at its best long before its likelihood stops rising.
_DEFAULT_MODEL = {"order": 2, "iterations": 30, "tolerance": 3e-4}


class WordEmissions(Emissions[WordModel]):
    corpus: Corpus

    def __init__(
        self, recipe: Recipe, init: WordModel | None, threads: int | None, workers_for: Callable[[Sharded], Workers]
    ) -> None:
        super().__init__(threads, workers_for)
        settings = _resolved(recipe, init)
        self.data = data = read_training_data(recipe, init)
        if "fasta" in data.formats and settings.states and not settings.textbook:
            log.info("the default model clusters words, so FASTA is trained as by --textbook --no-end-state")
            settings = replace(recipe.settings, textbook=True, end_state=False)
        ample = data.tagged and data.tagged.tagged_count >= recipe.hyperparameters.ample_tagged_tokens
        # Beside so much tagged text, EM gains nothing that clusters do not, and text of another kind does harm.
        if ample and "iterations" not in settings.given and not (settings.textbook or settings.freeze or init):
            log.info(
                "the tagged text is ample, so the raw text only teaches word classes; --iterations runs EM on it too"
            )
            settings = replace(settings, iterations=0)
        if not (
            recipe.supervised or settings.textbook or settings.states or data.tagged or init or "chars" in data.formats
        ):
            settings = settings.with_class_tags(
                {old: NO_TAG if new == "_" else new for old, new in data.tag_map.items()}
            )
        self._settings, self._links = settings, True
        tuned = replace(recipe.hyperparameters, signal_weights=signal_weights(recipe.hyperparameters.signal_weights))
        self.recipe = replace(recipe, settings=settings, hyperparameters=tuned)
        self.runs = settings.restarts if settings.textbook else 1
        self.corpus, self.tag_map, self.tag_column = data.corpus, data.tag_map, data.tag_column
        self.induced = data.induced and not recipe.supervised

    def digests(self) -> dict[str, Any]:
        return self.data.digests()

    def read_dev(self, dev: CorpusInput) -> tuple[list[Sentences], dict[str, Any]]:
        return read_dev(dev, self.data)

    def closed_form(self) -> WordModel | None:
        return estimate_from_tagged(self.data, self.recipe, self.threads) if self.recipe.supervised else None

    @cached_property
    def _vocabulary(self) -> TrainingVocabulary:
        return vocabulary_for_em(self.data, self._settings, self._links)

    def initialise(self, run: int) -> Plan[WordModel]:
        from .refit import WordRefit
        from .start import start_of  # supervised training spares itself the imports of EM

        self._start = start = start_of(self.data, self._vocabulary, self.recipe, run, self.threads)
        settings, em_init, refit, refits = self._settings, start.em_init, None, 0
        if not settings.textbook:
            most = (settings.iterations + 1) // 2 if em_init else settings.iterations
            refits, weights = min(self.recipe.hyperparameters.refits, most), em_init.weights if em_init else None
            supervised = start.model if start.model.kind is Kind.SMOOTHED else None
            refit = WordRefit(
                self.workers,
                self.threads,
                start.spec,
                self.corpus,
                start.constraints,
                start.tagged,
                supervised,
                weights,
            )
        return Plan(
            start=start.model,
            constraints=start.constraints,
            baum_welch=self,
            baum_welch_init=em_init.model if em_init else None,
            steps=settings.iterations - refits,
            tolerance=settings.tolerance,
            starts_normalised=self.data.init is None,
            refit=refit,
            refits=refits,
        )

    def e_step(self, model: WordModel) -> Expectation[Counts | None]:
        from .e_step import WordEStep

        assert self._start.em_init
        _, weights, pseudo_counts, _ = self._start.em_init
        log_prior = in_background(lambda: log_probability(model, pseudo_counts) if pseudo_counts else 0.0, self.threads)
        unweighted = None if weights is None else model.lattice()
        task = WordEStep(
            model.lattice(weights), unweighted, trigrams=model.order == 2, arcs=self._settings.arc_emissions
        )
        return task.run(self.workers, model.vocabulary.lists(model.emissions)).shifted(0, log_prior())

    def m_step(self, model: WordModel, statistics: Counts) -> WordModel:
        assert self._start.em_init
        _, _, pseudo_counts, case_tying = self._start.em_init
        counts = statistics.plus(pseudo_counts) if pseudo_counts else statistics
        if case_tying:
            counts = replace(counts, entries=counts.entries.with_values(case_tying.tied(counts.entries.values)))
        return reestimated(model, self._start.constraints.tied_counts(counts), self._settings.arc_emissions)

    def record(self) -> dict[str, Any]:
        lexicon = self.data.lexicon
        if not lexicon or not lexicon.answers:
            return {}
        return {
            "corrections": {word: list(tags) for word, tags in lexicon.answers.items()},
            "corrected": {word: list(tags) for word, tags in sorted(lexicon.replaced.items())},
            "corrections_from": lexicon.answer_files,
        }

    def finish(self, model: WordModel, iteration: int | None) -> WordModel:
        model = replace(self.data.annotated(model), prose=self.data.prose)
        if iteration is None:
            return model
        self._warn_of_idle_options(model, iteration)
        words = self._start.spec.vocabulary
        if self.induced or not words.from_lexicon.any():
            return model
        return replace(
            model, training=model.training | worklists(model, words, self.corpus.word_counts(len(words.words)))
        )

    def _warn_of_idle_options(self, model: WordModel, iteration: int) -> None:
        settings = self._settings
        if "order" in settings.given and settings.order != model.order:
            frozen = settings.freeze == "transitions"
            cause = "its transitions are frozen as they started" if frozen else "no refit was kept"
            log.warning(f"--order {settings.order} had no effect: the model is of order {model.order}, because {cause}")
        asked_for_arcs = settings.arc_emissions and not model.previous_tag_counts
        for name, given in (("--tagged", self.data.tagged and self.data.init), ("--arc-emissions", asked_for_arcs)):
            if given and settings.textbook and iteration == 0:
                log.warning(f"{name} had no effect: under --textbook it acts in the updates, and none was kept")

    def keep_tags_of(self, model: WordModel) -> None:
        self._links = False
        if not self._settings.textbook and not self.data.init:
            self._settings = self._settings.with_class_tags(legacy.class_tags_of(model))

    def converted_digests(self, digests: dict[str, Any], version: int) -> dict[str, Any]:
        return legacy.converted_digests(digests, version, self.data)

    def rebased(self, model: WordModel, plan: Plan[WordModel]) -> WordModel:
        return legacy.rebased(model, plan.baum_welch_init) if plan.baum_welch_init else plan.start


def _resolved(recipe: Recipe, init: WordModel | None) -> Settings:
    """The settings with their defaults. Refuses those that do not go with the inputs."""
    given, inputs, textbook = recipe.settings, recipe.inputs, recipe.settings.textbook
    if given.covariance:
        raise UsageError("--covariance needs --measure")
    if given.headwords and inputs.dictionary is None and (recipe.supervised or (inputs.lexicon is None and not init)):
        raise UsageError(f"--headwords needs a {'' if recipe.supervised else '--lexicon or '}--dictionary")
    settings = given if textbook else given.with_defaults(**_DEFAULT_MODEL)
    if recipe.supervised:
        if textbook and inputs.dictionary is not None:
            raise UsageError("--dictionary informs the guesser, which --textbook does not have")
        return settings
    guided = any(source is not None for source in (inputs.lexicon, inputs.tagged, init))
    if inputs.dictionary is not None and not guided and given.states is None:
        raise UsageError(
            "--dictionary goes beside --tagged text; to train from a word list alone, give it as --lexicon"
        )
    given.check_guidance(guided)
    if inputs.corrections is not None and not guided:
        raise UsageError("--corrections amends a lexicon; give --lexicon as well")
    if inputs.dictionary is not None and (textbook or given.states):
        raise UsageError("--dictionary needs tags to relate its own to, and does not go with --textbook or --states")
    has_arcs = False
    if init:
        settings = settings.with_defaults(order=init.order) if textbook or init.kind is Kind.SMOOTHED else settings
        settings = replace(settings, end_state=init.has_end)
        has_arcs = init.kind is Kind.TEXTBOOK and init.previous_tag_counts is not None and given.freeze != "emissions"
        if init.kind is Kind.TEXTBOOK and init.vocabulary.words and not textbook:
            log.warning(
                "--init has plain tables, but the result will be the default model, which is packed and of order "
                f"{settings.order}; to keep tables that you can read, add --textbook"
            )
    given.warn_of_ignored(settings)
    return replace(settings, arc_emissions=textbook and (given.arc_emissions or has_arcs))
