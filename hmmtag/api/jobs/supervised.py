"""Training on tagged text: read, and count."""

from dataclasses import replace

from hmmtag.errors import UsageError
from hmmtag.model.hmm import Model
from hmmtag.training.emissions.words.reading import read_tagged, with_dictionaries
from hmmtag.training.emissions.words.supervised import estimate_from_tagged
from hmmtag.training.settings import checked_order

from .sources import Sources, record_of, warn_of_idle_map


def supervised_job(sources: Sources, order: int | None, textbook: bool, end_state: bool, threads: int | None) -> Model:
    if sources.are_measurements(None):
        from .series import labelled_series_job

        return labelled_series_job(sources, order, textbook, threads)
    settings = {
        "textbook": bool(textbook),
        "order": checked_order(order, 1 if textbook else 2),
        "end_state": bool(end_state),
    }
    if textbook and sources.dictionary is not None:
        raise UsageError("--dictionary informs the guesser, which --textbook does not have")
    word_lists = sources.word_lists()
    inputs = with_dictionaries(read_tagged(sources.corpus, word_lists), sources.dictionary)
    warn_of_idle_map(word_lists, inputs)
    model = estimate_from_tagged(inputs, settings["order"], bool(textbook), bool(end_state), threads)
    return replace(
        inputs.annotated(model), tag_column=inputs.tag_column, training=record_of("supervised", settings, inputs)
    )
