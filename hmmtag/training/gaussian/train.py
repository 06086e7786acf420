"""Gaussian emissions: their data and their initial parameters."""

import logging
import sys
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from hmmtag import limits
from hmmtag.common.arrays import Floats, Ints
from hmmtag.common.sentences import Sentences
from hmmtag.common.text import plural, sample
from hmmtag.errors import HmmtagError, UsageError
from hmmtag.formats.corpora.options import ReadOptions, Tags
from hmmtag.model.hmm import Kind
from hmmtag.model.series.model import SeriesModel
from hmmtag.reading.arrays import default_measures
from hmmtag.reading.corpora import Reading
from hmmtag.reading.inputs import CorpusInput, corpus_files, tag_map_of
from hmmtag.training.baum_welch import has_converged
from hmmtag.training.constraints import Constraints, tie_groups
from hmmtag.training.e_step import Threads, Workers
from hmmtag.training.interface import Training
from hmmtag.training.phases import BaumWelchPhase, Plan
from hmmtag.training.recipe import Recipe
from hmmtag.training.settings import Settings
from hmmtag.training.transitions import all_transitions

from .corpus import MeasuredRows, SeriesCorpus
from .em import GaussianEStep, GaussianSteps, LatticeCache
from .initial import clustered, counted_transitions, first_labels, fitted_gaussians, likeliest
from .strays import component, stray_rows, suspects

log = logging.getLogger("hmmtag")

_TEXTBOOK_LEAST_DEVIATION = 1e-5  # beside the median change between rows
_SEARCH_ROWS = 20_000


class GaussianTraining(Training[SeriesModel]):
    """Labels hold their rows to their states. Beside --states or --init, only those of --tagged count."""

    corpus: SeriesCorpus
    unit = "rows"

    def __init__(self, recipe: Recipe, init: SeriesModel | None, threads: int | None) -> None:
        self._threads = threads
        inputs, given = recipe.inputs, recipe.settings
        _refuse_word_options(recipe)
        self._init, self._measures, self.tag_map = init, _measures(recipe, init), tag_map_of(inputs.tag_map)
        named = (file.sequence_column for file in corpus_files(inputs.corpus) or () if file.sequence_column)
        self._sequence_column = str(next(named, "")) or (init.sequence_column if init else None)
        self._options = ReadOptions(
            measures=tuple(self._measures),
            usual_sequence_column=self._sequence_column,
            tag_map=self.tag_map,
            tags=Tags.SOME,
        )
        labelled = recipe.supervised or (init is None and given.states is None and inputs.tagged is None)
        batches, self.tag_column = _read(
            inputs.corpus, replace(self._options, tags=Tags.SOME if labelled else Tags.IGNORED)
        )
        if inputs.tagged is not None:
            tagged, self.tag_column = _read(inputs.tagged, self._options)
            batches += tagged
        labels = sorted({tag for batch in batches for tag in batch.tags})
        given.check_guidance(bool(init or labels))
        covariance = given.covariance or ("full" if init and not init.gaussians.is_diagonal else "diag")
        settings = replace(given, end_state=bool(init and init.has_end), measures=self._measures, covariance=covariance)
        given.warn_of_ignored(settings)
        self.recipe, self.runs = replace(recipe, settings=settings), settings.restarts
        self._tags, self.induced = _tags(labels, settings, init), init.induced if init else not labels
        self._constraints = Constraints[SeriesModel](settings.freeze, tie_groups(settings.tie, self._tags))
        self.corpus = SeriesCorpus(batches, self._tags, self._measures)
        self._digest = self.corpus.digest()
        self._usual_values, self._strays = self.corpus.values, None
        if not settings.textbook and (far := suspects(self.corpus.values, self.corpus.labels)).any():
            self._usual_values = np.where(far, np.nan, self.corpus.values)
            self._strays = component(self._usual_values, recipe.hyperparameters.stray_weight, self.corpus.spreads())

    def digests(self) -> dict[str, Any]:
        return {"corpus": self._digest} | ({"init": {"fingerprint": self._init.fingerprint()}} if self._init else {})

    def read_dev(self, dev: CorpusInput) -> tuple[list[Sentences], dict[str, Any]]:
        batches, _ = _read(dev, replace(self._options, usual_tag_column=self.tag_column))
        labels = sorted({tag for batch in batches for tag in batch.tags})
        return batches, SeriesCorpus(batches, labels, self._measures).digest()

    @cached_property
    def _least_variances(self) -> Floats:
        textbook, usual = self.recipe.settings.textbook, self.recipe.hyperparameters.least_deviation
        return ((_TEXTBOOK_LEAST_DEVIATION if textbook else usual) * self.corpus.spreads()) ** 2

    @cached_property
    def _pseudo_counts(self) -> Floats:
        init, tuned = self._init, self.recipe.hyperparameters
        allowed = all_transitions(len(self._tags), bool(init and init.has_end))
        allowed &= self._constraints.tied_probabilities(init.transitions) > 0 if init else True
        usual = tuned.induced_transition_pseudo_count if self.recipe.settings.states else tuned.transition_pseudo_count
        return allowed * (0 if self.recipe.settings.textbook else usual)

    def plan(self, run: int, workers: Workers) -> Plan[SeriesModel]:
        settings, corpus = self.recipe.settings, self.corpus
        if self._init:
            strays = self._strays or (None if settings.textbook else self._init.strays)
            start = self._tied(replace(self._init, strays=strays, sequence_column=self._sequence_column, training={}))
        elif settings.states and settings.iterations and not (settings.textbook or settings.freeze):
            start = self._searched([settings.seed, run], self._steps(workers, 1))
        else:
            values = self._usual_values
            labels = clustered(values, settings.states, [settings.seed, run]) if settings.states else corpus.labels
            start = self._estimated(values, labels, corpus.offsets)
        threads = self._threads if isinstance(workers, Threads) and corpus.shard_count == 1 else 1
        phase = BaumWelchPhase(
            steps=self._steps(workers, threads),
            initial=start,
            iterations=settings.iterations,
            tolerance=settings.tolerance,
        )
        return Plan(start=start, baum_welch=phase, finish=self._finish, starts_normalised=self._init is None)

    def _steps(self, workers: Workers, threads: int | None) -> GaussianSteps:
        full = self.recipe.settings.covariance == "full"
        return GaussianSteps(workers, threads, self._constraints, self._pseudo_counts, full, self._least_variances)

    def _tied(self, model: SeriesModel) -> SeriesModel:
        return replace(model, transitions=self._constraints.tied_probabilities(model.transitions))

    def _estimated(self, values: Floats, labels: Ints, offsets: Ints) -> SeriesModel:
        settings, states = self.recipe.settings, len(self._tags)
        observed, full = settings.textbook and (self.corpus.labels >= 0).all(), settings.covariance == "full"
        model = SeriesModel(
            kind=Kind.TEXTBOOK,
            tags=self._tags,
            transitions=counted_transitions(labels, offsets, states, 0 if observed else 1),
            has_end=False,
            measures=self._measures,
            gaussians=fitted_gaussians(values, labels, states, full, self._least_variances),
            strays=self._strays,
            sequence_column=self._sequence_column,
        )
        return self._tied(model)

    def _searched(self, seed: list[int], steps: GaussianSteps) -> SeriesModel:
        """Return the likeliest of many starts, after some EM on an excerpt of the rows."""
        settings, cache = self.recipe.settings, LatticeCache()
        rows, offsets = self.corpus.excerpt(_SEARCH_ROWS)
        if np.isnan(self._usual_values[rows]).all(axis=0).any():
            rows, offsets = self.corpus.excerpt(self.corpus.token_count)
        excerpt, values = MeasuredRows(self.corpus.values[rows], offsets, None), self._usual_values[rows]

        def step(model: SeriesModel) -> tuple[float, SeriesModel]:
            result = GaussianEStep(model.factors, model.gaussians, model.strays, cache, 1)(excerpt)
            assert result.statistics
            return result.objective + steps.log_prior(model), steps.m_step(model, result.statistics)

        starts = (self._estimated(values, labels, offsets) for labels in first_labels(values, len(self._tags), seed))
        return self._in_order(
            likeliest(starts, step, settings.iterations if "iterations" in settings.given else sys.maxsize)
        )

    def _in_order(self, model: SeriesModel) -> SeriesModel:
        return model.ordered() if self.recipe.settings.states and not self.recipe.settings.tie else model

    def rebased(self, model: SeriesModel, plan: Plan[SeriesModel]) -> SeriesModel:
        return replace(model, strays=self._strays)

    def _finish(self, model: SeriesModel, iteration: int) -> SeriesModel:
        settings, objectives = self.recipe.settings, [record["objective"] for record in model.history]
        if len(objectives) > 1 and settings.tolerance and not has_converged(objectives, settings.tolerance):
            log.warning(
                f"EM has not converged: iteration {len(objectives) - 1} still gained "
                f"{objectives[-1] - objectives[-2]:.2g}; raise --iterations"
            )
        rows = stray_rows(model, self.corpus.values, self.corpus.labels) if model.strays else np.zeros(0, int)
        if len(rows):
            values = ", ".join(f"{value:g}" for value in self.corpus.values[rows[0], :5])
            log.warning(
                f"{self.corpus.place_of(int(rows[0]))}: {values} lies far from every state; "
                f"{plural(len(rows), 'such stray')} shaped none of them, unlike with --textbook"
            )
        return self._in_order(model if len(rows) or (self._init and self._init.strays) else replace(model, strays=None))


def _read(corpus: CorpusInput, options: ReadOptions) -> tuple[list[Sentences], str | None]:
    reading = Reading(corpus, options)
    batches = [batch for batch in reading.watched() if len(batch.tokens)]
    if not batches:
        raise HmmtagError(f"{reading.name}: holds no rows")
    if options.needs_tags and not any(batch.tags for batch in batches):
        raise HmmtagError(f"{reading.name}: no row has a label; to find states without labels, give train-em --states")
    rows, sequences = sum(len(batch.tokens) for batch in batches), sum(map(len, batches))
    parted = f" by {names}" if reading.layout and (names := reading.layout.describe()) else ""
    log.info(f"{reading.name}: {plural(sequences, 'sequence')}{parted}, {plural(rows, 'row')}")
    return batches, reading.tag_column if options.needs_tags else None


def _measures(recipe: Recipe, init: SeriesModel | None) -> list[str]:
    given = recipe.settings.measures
    measures = given or (init.measures if init else default_measures(recipe.inputs.corpus))
    if not measures or not all(measures) or len(set(measures)) < len(measures):
        raise UsageError("--measure needs distinct columns, as in --measure height,weight")
    if init and len(measures) != len(init.measures):
        raise UsageError(f"--measure must name as many columns as the --init model has: {sample(init.measures)}")
    if init and measures != init.measures and not any(map(str.isdecimal, [*measures, *init.measures])):
        log.warning(f"the --init model is of {sample(init.measures)}, and is now fitted to {sample(measures)}")
    if init and init.empty and recipe.settings.tie:
        raise UsageError("--tie does not go with a model that has empty moves")
    return measures


def _refuse_word_options(recipe: Recipe) -> None:
    inputs, settings = recipe.inputs, recipe.settings
    given = {
        "--lexicon": inputs.lexicon,
        "--corrections": inputs.corrections,
        "--dictionary": inputs.dictionary,
        "--arc-emissions": settings.arc_emissions,
        "--order 2": settings.order == 2,
        "--punctuation-tag": settings.punctuation_tag,
        "--number-tag": settings.number_tag,
        "--name-tag": settings.name_tag,
    }
    if names := [name for name, value in given.items() if value]:
        raise UsageError(f"{names[0]} is for words, and does not go with a model of measurements")


def _tags(labels: list[str], settings: Settings, init: SeriesModel | None) -> list[str]:
    if init and (lacking := [label for label in labels if label not in init.tags]):
        raise HmmtagError(f"the rows have labels that the model given as --init lacks: {sample(lacking)}")
    if len(labels) > limits.TAGS:
        raise HmmtagError(f"found {len(labels):,} labels, over the limit of {limits.TAGS:,}; check --tag-column")
    return init.tags if init else labels or settings.state_names
