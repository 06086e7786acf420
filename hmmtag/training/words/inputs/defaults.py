"""The settings of training on words: the defaults that depend on the inputs, and the options that clash with them."""

import logging
from dataclasses import replace

from hmmtag.errors import UsageError
from hmmtag.model.hmm import Kind
from hmmtag.model.words.model import WordModel
from hmmtag.training.recipe import Recipe
from hmmtag.training.settings import NO_TAG, Settings

from .data import TrainingData

log = logging.getLogger("hmmtag")

# The default model is at its best long before its likelihood stops rising.
_DEFAULT_MODEL = {"order": 2, "iterations": 30, "tolerance": 3e-4}


def resolved_settings(recipe: Recipe, init: WordModel | None) -> Settings:
    """Return the settings with the defaults that are known before any text is read."""
    given, textbook = recipe.settings, recipe.settings.textbook
    _refuse_clashes(recipe, init)
    settings = given if textbook else given.with_defaults(**_DEFAULT_MODEL)
    if recipe.supervised:
        return settings

    inherits_arcs = False
    if init:
        if textbook or init.kind is Kind.SMOOTHED:
            settings = settings.with_defaults(order=init.order)
        settings = replace(settings, end_state=init.has_end)
        is_plain = init.kind is Kind.TEXTBOOK
        inherits_arcs = is_plain and init.previous_tag_counts is not None and given.freeze != "emissions"
        if is_plain and init.vocabulary.words and not textbook:
            log.warning(
                "--init has plain tables, but the result will be the default model, which is packed and of order "
                f"{settings.order}; to keep tables that you can read, add --textbook"
            )
    given.warn_of_ignored(settings)
    return replace(settings, arc_emissions=textbook and (given.arc_emissions or inherits_arcs))


def _refuse_clashes(recipe: Recipe, init: WordModel | None) -> None:
    given, inputs = recipe.settings, recipe.inputs
    has_dictionary = inputs.dictionary is not None
    if given.covariance:
        raise UsageError("--covariance needs --measure")
    if recipe.supervised:
        if given.headwords and not has_dictionary:
            raise UsageError("--headwords needs a --dictionary")
        if given.textbook and has_dictionary:
            raise UsageError("--dictionary informs the guesser, which --textbook does not have")
        return

    if given.headwords and not has_dictionary and inputs.lexicon is None and not init:
        raise UsageError("--headwords needs a --lexicon or --dictionary")
    guided = _is_guided(recipe, init)
    if has_dictionary and not guided and given.states is None:
        raise UsageError(
            "--dictionary goes beside --tagged text; to train from a word list alone, give it as --lexicon"
        )
    if guided or given.states is not None:  # otherwise the corpus may yet prove to hold an analyser's readings
        require_guidance(recipe, init)
    if has_dictionary and (given.textbook or given.states):
        raise UsageError("--dictionary needs tags to relate its own to, and does not go with --textbook or --states")


def _is_guided(recipe: Recipe, init: WordModel | None) -> bool:
    inputs = recipe.inputs
    return any(source is not None for source in (inputs.lexicon, inputs.tagged, inputs.checked, init))


def require_guidance(recipe: Recipe, init: WordModel | None) -> None:
    """Refuse a recipe that has no source of tags, for a corpus that has none either."""
    guided = _is_guided(recipe, init)
    recipe.settings.check_guidance(guided)
    if recipe.inputs.corrections is not None and not guided:
        raise UsageError("--corrections amends a lexicon; give --lexicon as well")


def settings_for_data(settings: Settings, recipe: Recipe, data: TrainingData) -> Settings:
    """Return the resolved settings with the defaults that the text itself decides."""
    if "fasta" in data.formats and settings.states and not settings.textbook:
        log.info("the default model clusters words, so FASTA is trained as by --textbook --no-end-state")
        settings = replace(recipe.settings, textbook=True, end_state=False)

    if data.lexicon_is_implied and settings.headwords is None:
        settings = replace(settings, headwords=False)

    # Beside so much tagged text, EM gains nothing that clusters do not, and text of another kind does harm.
    ample = data.tagged and data.tagged.tagged_count >= recipe.hyperparameters.ample_tagged_tokens
    asks_for_em = "iterations" in settings.given or settings.textbook or settings.freeze or data.init
    if ample and not asks_for_em:
        log.info("the tagged text is ample, so the raw text only teaches word classes; --iterations runs EM on it too")
        settings = replace(settings, iterations=0)

    has_own_tags = recipe.supervised or settings.states or data.tagged or data.init
    if not (has_own_tags or settings.textbook or "chars" in data.formats):
        renamed = {old: NO_TAG if new == "_" else new for old, new in data.tag_map.items()}
        settings = settings.with_class_tags(renamed)
    return settings
