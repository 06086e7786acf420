"""A model of words, as the training job sees it: its data, and the plan of its training."""

import logging
from dataclasses import replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

from hmmtag.common.arrays import look_up
from hmmtag.common.compound_tags import CompoundTag, are_compound
from hmmtag.common.sentences import Sentences
from hmmtag.common.stages import quietly
from hmmtag.model.hmm import Kind
from hmmtag.model.words.model import WordModel
from hmmtag.reading.inputs import CorpusInput
from hmmtag.segmentation.model import Segmentation
from hmmtag.training.e_step import Threads, Workers
from hmmtag.training.emissions import Emissions
from hmmtag.training.phases import BaumWelchPhase, Plan, updates
from hmmtag.training.recipe import Recipe
from hmmtag.training.settings import TOKEN_CLASSES
from hmmtag.training.words.dictionary.building import vocabulary_for_em
from hmmtag.training.words.dictionary.coverage import worklists
from hmmtag.training.words.dictionary.vocabulary import TrainingVocabulary
from hmmtag.training.words.estimate.supervised import estimate_from_tagged
from hmmtag.training.words.inputs.corpus import Corpus
from hmmtag.training.words.inputs.data import TrainingData
from hmmtag.training.words.inputs.defaults import resolved_settings, settings_for_data
from hmmtag.training.words.inputs.privacy import without_private_words
from hmmtag.training.words.inputs.reading import read_dev, read_training_data
from hmmtag.training.words.prior.signal_table import signal_weights

from .spec import CategoryShares

if TYPE_CHECKING:
    from hmmtag.training.words.em.start import Start
    from hmmtag.training.words.prior.soft_lexicon import Prepared

log = logging.getLogger("hmmtag")


def read_words(recipe: Recipe, init: WordModel | None, threads: int | None) -> "WordEmissions":
    """Read the inputs, and fill in the defaults that depend on them."""
    settings = resolved_settings(recipe, init)
    data = read_training_data(recipe, init)
    settings = settings_for_data(settings, recipe, data)
    tuned = replace(recipe.hyperparameters, signal_weights=signal_weights(recipe.hyperparameters.signal_weights))
    if data.lexicon and not (recipe.supervised or settings.textbook or tuned.prior_networks):
        from hmmtag.training.words.prior.learnt import shipped_weights

        tuned = replace(tuned, prior_networks=shipped_weights())
    digests = data.digests()
    if not settings.textbook:
        data = without_private_words(data)
    return WordEmissions(replace(recipe, settings=settings, hyperparameters=tuned), data, threads, digests)


class WordEmissions(Emissions[WordModel]):
    corpus: Corpus

    def __init__(self, recipe: Recipe, data: TrainingData, threads: int | None, digests: dict[str, Any]) -> None:
        self.recipe, self.data, self._threads, self._digests = recipe, data, threads, digests
        self.corpus, self.tag_map, self.tag_column = data.corpus, data.tag_map, data.tag_column
        self.runs = recipe.settings.restarts if recipe.settings.textbook else 1
        self.induced = data.induced and not recipe.supervised

    def digests(self) -> dict[str, Any]:
        return dict(self._digests)

    def read_dev(self, dev: CorpusInput) -> tuple[list[Sentences], dict[str, Any]]:
        return read_dev(dev, self.data)

    def closed_form(self) -> WordModel | None:
        if not self.recipe.supervised:
            return None
        return estimate_from_tagged(self.data, self.recipe, self._threads)

    @cached_property
    def _prepared(self) -> "Prepared":
        from hmmtag.training.words.prior.soft_lexicon import Prepared, with_checked_sentences

        if self.data.checked:
            return with_checked_sentences(self.data, self.recipe, self._threads, self._categories)
        vocabulary = vocabulary_for_em(self.data, self.recipe.settings)
        return Prepared(self.data, vocabulary, self._categories(self.data, vocabulary))

    def _categories(self, data: TrainingData, words: TrainingVocabulary) -> CategoryShares | None:
        """If the tags are compound, train a model of their categories alone, and return what it makes of each word."""
        from hmmtag.training.words.prior.coarse_to_fine import with_categories_only

        settings, tuned = self.recipe.settings, self.recipe.hyperparameters
        is_constrained = settings.textbook or settings.freeze or settings.tie or data.init or not settings.iterations
        if not (data.lexicon and tuned.signal_weights["categories"] and are_compound(words.tags)) or is_constrained:
            return None
        class_tags = {
            f"{kind}_tag": tag and CompoundTag.of(tag).category
            for kind, tag in zip(TOKEN_CLASSES, settings.class_tags, strict=True)
        }
        coarse_settings = replace(settings, headwords=words.rules.headwords is not None, **class_tags)  # type: ignore[arg-type]
        coarse = WordEmissions(
            replace(self.recipe, settings=coarse_settings), with_categories_only(data), self._threads, {}
        )
        with quietly():
            *_, last = updates(coarse.plan(0, Threads(data.corpus, self._threads)))
        model = last.model
        assert isinstance(model, WordModel)
        log.info(f"the {len(words.tags):,} tags are taken as {len(model.tags)} categories with features")
        counts = model.entry_masses() if model.entry_counts is None else model.vocabulary.lists(model.entry_counts)
        counts = counts.take(look_up(words.words, model.vocabulary.ids))
        return CategoryShares(model.tags, counts.where(counts.values > 0).normalised())

    @cached_property
    def _segmentation(self) -> Segmentation:
        return self.data.learn_segmentation(self.recipe.settings)

    def plan(self, run: int, workers: Workers) -> Plan[WordModel]:
        from hmmtag.training.words.em.refit import WordRefit
        from hmmtag.training.words.em.start import start_of
        from hmmtag.training.words.em.steps import WordSteps  # supervised training spares itself the imports of EM

        settings, threads = self.recipe.settings, self._threads
        start = start_of(self._prepared, self.recipe, run, threads)

        refit, refits = None, 0
        if not settings.textbook:
            refit = WordRefit.after(start, self.corpus, workers, threads)
            shares_iterations = start.em_init and not self._prepared.categories
            room = (settings.iterations + 1) // 2 if shares_iterations else settings.iterations
            refits = min(self.recipe.hyperparameters.refits, room)

        baum_welch = None
        if start.em_init:
            baum_welch = BaumWelchPhase(
                steps=WordSteps(workers, threads, start.em_init, start.constraints, settings.arc_emissions),
                initial=start.em_init.model,
                # Exact EM would take compound tags apart again, so their start goes straight to the refits.
                iterations=0 if self._prepared.categories else settings.iterations - refits,
                tolerance=settings.tolerance,
            )
        return Plan(
            start=start.em_init.model if start.em_init and self._prepared.categories else start.model,
            baum_welch=baum_welch,
            finish=partial(self._finish, start, self._segmentation),
            starts_normalised=self.data.init is None,
            refit=refit,
            refits=range(1, refits + 1),
        )

    def record(self) -> dict[str, Any]:
        lexicon = self.data.lexicon
        record: dict[str, Any] = {"answers": self.data.answer_sources} if self.data.answer_sources else {}
        if lexicon and lexicon.answers:
            record["corrected"] = {word: list(tags) for word, tags in sorted(lexicon.replaced.items())}
        return record

    def _finish(self, start: "Start", segmentation: Segmentation, model: WordModel, iteration: int) -> WordModel:
        from hmmtag.training.words.trust.support import with_trust

        words = start.spec.vocabulary
        if model.kind is Kind.SMOOTHED and not self.induced:
            model = with_trust(model, start, self.data, self._threads)
        model = self.data.annotated(model, segmentation, self.data.learn_lemmas(model.tags))
        self._warn_of_idle_options(model, iteration)
        if self.induced or not self.data.lexicon:
            return model
        work = worklists(model, words, self.data.lexicon, self.corpus.word_counts(len(words.words)))
        return replace(model, training=model.training | work)

    def _warn_of_idle_options(self, model: WordModel, iteration: int) -> None:
        settings = self.recipe.settings
        if "order" in settings.given and settings.order != model.order:
            frozen = settings.freeze == "transitions"
            cause = "its transitions are frozen as they started" if frozen else "no refit was kept"
            log.warning(f"--order {settings.order} had no effect: the model is of order {model.order}, because {cause}")
        asked_for_arcs = settings.arc_emissions and not model.previous_tag_counts
        for name, given in (("--tagged", self.data.tagged and self.data.init), ("--arc-emissions", asked_for_arcs)):
            if given and settings.textbook and iteration == 0:
                log.warning(f"{name} had no effect: under --textbook it acts in the updates, and none was kept")
