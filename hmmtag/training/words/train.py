"""A model of words, as the training job sees it: its data, and the plan of its training."""

import logging
from dataclasses import replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

from hmmtag.common.sentences import Sentences
from hmmtag.common.stages import quietly
from hmmtag.model.hmm import Kind
from hmmtag.model.words.model import WordModel
from hmmtag.reading.inputs import CorpusInput
from hmmtag.segmentation.model import Segmentation
from hmmtag.training.e_step import Threads, Workers
from hmmtag.training.interface import Training
from hmmtag.training.phases import BaumWelchPhase, Plan, updates
from hmmtag.training.recipe import Recipe

from .dictionary.coverage import report_lexicon, worklists
from .dictionary.vocabulary import TrainingVocabulary
from .estimate.supervised import estimate_from_tagged
from .inputs.corpus import Corpus
from .inputs.data import TrainingData
from .inputs.defaults import resolved_settings, settings_for_data
from .inputs.one_spelling import in_one_spelling
from .inputs.privacy import without_private_words
from .inputs.reading import read_dev, read_training_data

if TYPE_CHECKING:
    from .em.start import Basis, Start
    from .prior.coarse_to_fine import CategoryShares

log = logging.getLogger("hmmtag")


def read_words(recipe: Recipe, init: WordModel | None, threads: int | None) -> "WordTraining":
    """Read the inputs, and fill in the defaults that depend on them."""
    settings = resolved_settings(recipe, init)
    data = read_training_data(recipe, init)
    settings = settings_for_data(settings, recipe, data)
    tuned = recipe.hyperparameters.with_all_signal_weights()
    if data.lexicon and not (recipe.supervised or settings.textbook or tuned.prior_networks):
        from .prior.learnt import shipped_weights

        tuned = replace(tuned, prior_networks=shipped_weights())
    digests = data.digests()
    if not settings.textbook:
        data = without_private_words(in_one_spelling(data, may_respell_text=not recipe.supervised))
    for words in data.dictionaries:
        report_lexicon(words, data.words, data.corpus.word_counts(len(data.words)), name="dictionary")
    return WordTraining(replace(recipe, settings=settings, hyperparameters=tuned), data, threads, digests)


class WordTraining(Training[WordModel]):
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
    def _basis(self) -> "Basis":
        """Build the tag dictionary, and choose the prior."""
        from .em.start import Basis  # supervised training spares itself the imports of EM
        from .prior.soft_lexicon import has_soft_lexicon, softened, with_checked_as_tagged
        from .prior.strategies import dictionary_and_prior

        data = with_checked_as_tagged(self.data)
        if has_soft_lexicon(data, self.recipe):
            return Basis(*softened(data, self.recipe, self._train_categories, self._threads))
        spec, prior = dictionary_and_prior(data, self.recipe, self._train_categories, self._threads)
        return Basis(data, spec.vocabulary, prior)

    def plan(self, run: int, workers: Workers) -> Plan[WordModel]:
        """The main job: a first model from the prior, Baum-Welch, the refits, and then `_finish`."""
        from .em.refit import WordRefit
        from .em.start import start_of
        from .em.steps import WordSteps

        settings, threads, prior = self.recipe.settings, self._threads, self._basis.prior
        start = start_of(self._basis, self.recipe, run, threads)
        iterations, refits = self._split_iterations(runs_baum_welch=bool(start.em_init and prior.runs_baum_welch))
        first, baum_welch = start.model, None
        if start.em_init:
            steps = WordSteps(workers, threads, start.em_init, start.constraints, settings.arc_emissions)
            baum_welch = BaumWelchPhase(
                steps=steps, initial=start.em_init.model, iterations=iterations, tolerance=settings.tolerance
            )
            first = start.model if prior.runs_baum_welch else start.em_init.model
        return Plan(
            start=first,
            baum_welch=baum_welch,
            refit=None
            if settings.textbook
            else WordRefit.after(start, prior.supervised_share, self.corpus, workers, threads),
            refits=range(1, refits + 1),
            finish=partial(self._finish, start, self._segmentation),
            starts_normalised=self.data.init is None,
        )

    def _split_iterations(self, runs_baum_welch: bool) -> tuple[int, int]:
        """Return how many of --iterations go to Baum-Welch, and how many to the refits."""
        total = self.recipe.settings.iterations
        wanted = 0 if self.recipe.settings.textbook else self.recipe.hyperparameters.refits
        if not runs_baum_welch:
            return 0, min(wanted, total)
        refits = min(wanted, (total + 1) // 2)
        return total - refits, refits

    def _train_categories(self, data: TrainingData, words: TrainingVocabulary) -> "CategoryShares":
        """Run this whole job on the categories of compound tags, and return what its model makes of each word."""
        from .prior.coarse_to_fine import CategoryShares, category_settings, with_categories_only

        recipe = replace(self.recipe, settings=category_settings(self.recipe.settings, words))
        coarse = WordTraining(recipe, with_categories_only(data), self._threads, {})
        with quietly():
            *_, last = updates(coarse.plan(0, Threads(data.corpus, self._threads)))
        assert isinstance(last.model, WordModel)
        log.info(f"the {len(words.tags):,} tags are taken as {len(last.model.tags)} categories with features")
        return CategoryShares.of(last.model, words.words)

    @cached_property
    def _segmentation(self) -> Segmentation:
        return self.data.learn_segmentation(self.recipe.settings)

    def record(self) -> dict[str, Any]:
        lexicon = self.data.lexicon
        record: dict[str, Any] = {"answers": self.data.answer_sources} if self.data.answer_sources else {}
        if lexicon and lexicon.answers:
            record["corrected"] = {word: list(tags) for word, tags in sorted(lexicon.replaced.items())}
        return record

    def _finish(self, start: "Start", segmentation: Segmentation, model: WordModel, iteration: int) -> WordModel:
        from .trust.support import with_trust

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
