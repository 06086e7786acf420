"""The tools that fit the shipped weights, on the samples and for a few steps."""

from itertools import pairwise

import pytest
from helpers import ROOT, SAMPLES, sample_sentences, words_of

import hmmtag

pytestmark = pytest.mark.checkout


@pytest.fixture
def task(monkeypatch):
    monkeypatch.syspath_prepend(ROOT)
    from benchmarks.word_lists import Task

    train, test = sample_sentences("train.conllu"), sample_sentences("test.conllu")
    entries = {word.lower(): {tag} for tokens in train for word, tag in tokens if tag in ("NOUN", "VERB", "ADJ")}
    return Task("English", entries, words_of(train) * 2, train, test, {"DET": "PRON", "AUX": "VERB"})


def test_a_prior_learns_the_text_that_it_is_fitted_on(task, monkeypatch):
    from benchmarks.harness import tuned
    from hmmtag.training.hyperparameters import Hyperparameters
    from tools.weights import fit_prior

    monkeypatch.setattr(fit_prior, "SCHEDULE", fit_prior.SCHEDULE._replace(steps=100))
    monkeypatch.setattr(fit_prior, "in_parallel", lambda work: [one() for one in work])
    fitted = Hyperparameters(prior_networks=fit_prior.fit(fit_prior.examples_of(task)))
    unlearnt = Hyperparameters(signal_weights={"learnt": 0.0})
    better, worse = (task.accuracy(tuned(found, corpus=task.raw, lexicon=task.lexicon)) for found in (fitted, unlearnt))
    assert better > worse + 0.1


def test_a_fitted_confidence_matches_the_accuracy_of_its_examples(task, monkeypatch):
    from hmmtag.model.words.confidence import INTERCEPT, SLOPE
    from tools.weights import fit_confidence

    monkeypatch.setattr(fit_confidence, "SCHEDULE", fit_confidence.SCHEDULE._replace(steps=300))
    example = fit_confidence.example_of(
        task, "list", hmmtag.train_em(SAMPLES / "raw.txt", lexicon=task.lexicon), task.test
    )
    outputs = fit_confidence.fit([example]).apply(example.inputs.astype(float))
    chances = 1 / (1 + 2.718 ** -(outputs[:, INTERCEPT] + outputs[:, SLOPE] * example.logits))
    assert chances.mean() == pytest.approx(example.right.mean(), abs=0.03)


def test_a_fitted_choice_of_lemmas_beats_taking_each_word_as_its_lemma(task, monkeypatch):
    from tools.weights import fit_lemmas

    monkeypatch.setattr(fit_lemmas, "SCHEDULE", fit_lemmas.SCHEDULE._replace(steps=200))
    monkeypatch.syspath_prepend(ROOT / "tests" / "training")
    from test_headwords import LEXICON, NEW, RAW

    example = fit_lemmas.example_of("Made up", hmmtag.train_em(RAW, lexicon=LEXICON), NEW)
    scores = fit_lemmas.fit([example]).apply(example.inputs.astype(float))[:, 0]
    chosen = [start + scores[start:end].argmax() for start, end in pairwise(example.starts)]
    assert example.weights @ example.right[chosen] > example.weights @ example.right[example.starts[:-1]] + 0.05
