"""Fit the network behind `--confidence`, on models of every kind and on text that has gold tags.

Each model from a word list is trained under a prior that was fitted without its language, as a user's will be.
No test split is read.
"""

import json
import logging
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

import hmmtag
from benchmarks.corpora import Sentence, lexicon_of, read, words_of
from benchmarks.harness import arguments
from benchmarks.headwords import headword_tasks
from benchmarks.left_out import trained_without
from benchmarks.panel import panel_tasks
from benchmarks.word_lists import Task, all_tasks
from hmmtag.common.arrays import Floats, Ints
from hmmtag.common.sentences import batch_from
from hmmtag.model.inference import Inference
from hmmtag.model.network import Network
from hmmtag.model.words.confidence import ANSWER, INTERCEPT, OUTPUTS, SLOPE, WEIGHTS_FILE, Confidence
from tools.weights.networks import Batch, Schedule, fit_network

SCHEDULE = Schedule(hidden_units=32, steps=8000, dropout=0.2, decay=1e-3, own_decay=2e-4)
BATCH_TOKENS, TOKENS_A_MODEL = 1024, 8000
ANSWER_WEIGHT = 1.5  # of that output's loss
USUAL_SHARE = 0.1  # of a word's tokens; an answer names the tags that have so many
TREEBANKS = {
    "English": [("en_ewt", "upos"), ("en_ewt", "xpos"), ("conll2000", "3")],
    "Hungarian": [("hu_szeged", "upos"), ("hu_szeged", "upos+feats")],
    "Vietnamese": [("vi_vtb", "upos")],
    "Latin": [("la_perseus", "upos"), ("la_perseus", "upos+feats")],
}


class Example(NamedTuple):
    """The tokens of a text, as one model tagged them."""

    language: str
    kind: str
    features: list[str]
    inputs: Floats  # [token, feature]
    logits: Floats
    right: Floats
    answerable: Floats  # it is wrong, and an answer about its word would correct it


def example_of(task: Task, kind: str, tagger: hmmtag.Tagger, sentences: list[Sentence]) -> Example:
    model, same = tagger._model, task.compared_as
    inference = Inference(model, batch_from(words_of(sentences), "text", range(len(sentences))))
    tags = inference.decode()
    features, pairs, logits = Confidence.of(model).describe(inference, tags)
    found = [same.get(model.tags[tag], model.tags[tag]) for tag in tags.tolist()]
    gold = [(word.lower(), same.get(tag, tag)) for sentence in sentences for word, tag in sentence]

    usual, predicted = defaultdict[str, Counter[str]](Counter), defaultdict[str, Counter[str]](Counter)
    for (word, tag), guess in zip(gold, found, strict=True):
        usual[word][tag] += 1
        predicted[word][guess] += 1
    right = np.array([tag == guess for (_, tag), guess in zip(gold, found, strict=True)])
    is_usual = np.array([usual[word][tag] >= USUAL_SHARE * usual[word].total() for word, tag in gold])
    shortfall = np.array([max(0, 1 - predicted[word][tag] / usual[word][tag]) for word, tag in gold])

    scored = np.flatnonzero([tag != "_" for _, tag in gold])
    kept = np.random.RandomState(0).permutation(scored)[:TOKENS_A_MODEL]
    inputs = np.array(list(features.values()), np.float32).T[pairs[kept]]
    answerable = ~right * is_usual * (shortfall > 1 / 2)
    return Example(task.language, kind, list(features), inputs, logits[kept], right[kept] * 1.0, answerable[kept] * 1.0)


def _from_lists(corpora: Path, lists: Path, panel: Path) -> Iterator[Example]:
    """Each model tags new text, and in the panel also its own raw text."""
    folders = corpora, lists, panel
    for task in panel_tasks(panel, "dev"):
        tagger = trained_without(task, *folders)
        yield example_of(task, "list", tagger, task.test)
        yield example_of(task, "list, own text", tagger, task.scored_training_text())
        for tokens in (150, 1000):
            checked = trained_without(task, *folders, checked=task.drawn_sentences(tokens))
            yield example_of(task, "checked", checked, task.test)
        answered = trained_without(task, *folders, corrections=task.commonest_answers(50))
        yield example_of(task, "answers", answered, task.test)
    for task in (*headword_tasks(corpora, lists, "dev"), *all_tasks(corpora, lists, "dev")):
        if "affixes" not in task.name:
            yield example_of(task, "other list", trained_without(task, *folders), task.test)


def _treebanks(corpora: Path, panel: Path) -> Iterator[Task]:
    yield from (task._replace(compared_as={}) for task in panel_tasks(panel, "dev"))
    for language, columns in TREEBANKS.items():
        for folder, column in columns:
            train = read(corpora / folder, "train", column)
            cut = 4 * len(train) // 5
            has_dev = any((corpora / folder).glob("*dev*"))
            train, dev = (train, read(corpora / folder, "dev", column)) if has_dev else (train[:cut], train[cut:])
            yield Task(f"{folder} {column}, {language}", None, words_of(train), train, dev, {})


def _from_tagged_text(corpora: Path, panel: Path) -> Iterator[Example]:
    for task in _treebanks(corpora, panel):
        yield example_of(task, "supervised", hmmtag.train_supervised(task.tagged), task.test)
        few = task.tagged[::10]
        if task.lexicon:
            yield example_of(task, "few", hmmtag.train_supervised(few, dictionary=task.lexicon), task.test)
        else:
            yield example_of(task, "few", hmmtag.train_supervised(few), task.test)
            yield example_of(task, "few and raw", hmmtag.train_em(task.raw, tagged=few), task.test)
    for language, folder in (("English", "en_ewt"), ("Hungarian", "hu_szeged"), ("Vietnamese", "vi_vtb")):
        train, dev = (read(corpora / folder, split, "upos") for split in ("train", "dev"))
        task = Task(language, lexicon_of(corpora / folder, "upos", "tenth"), words_of(train), train, dev, {})
        yield example_of(task, "attested list", task.train(), dev)


def all_examples(corpora: Path, lists: Path, panel: Path) -> list[Example]:
    return [*_from_lists(corpora, lists, panel), *_from_tagged_text(corpora, panel)]


def fit(examples: Sequence[Example]) -> Network:
    """The loss is the cross-entropy of being right, plus that of being answerable. Each example weighs the same."""
    inputs, logits, right, answerable = map(np.concatenate, list(zip(*examples, strict=True))[3:])
    chances = np.concatenate([np.full(len(example.right), 1 / len(example.right)) for example in examples])

    # Only common words are ever asked about.
    per_thousand = np.expm1(2 * inputs[:, examples[0].features.index("log share")])
    asked = ANSWER_WEIGHT * np.minimum(per_thousand, 1)

    def batch(tokens: Ints) -> Batch:
        def errors_of(outputs: Floats) -> Floats:
            scores = outputs[:, INTERCEPT] + outputs[:, SLOPE] * logits[tokens]
            errors = np.zeros(outputs.shape)
            errors[:, INTERCEPT] = 1 / (1 + np.exp(-scores)) - right[tokens]
            errors[:, SLOPE] = errors[:, INTERCEPT] * logits[tokens]
            errors[:, ANSWER] = (1 / (1 + np.exp(-outputs[:, ANSWER])) - answerable[tokens]) * asked[tokens]
            return errors / len(tokens)

        return Batch(inputs[tokens], np.arange(len(tokens)), errors_of)

    random = np.random.RandomState(0)
    drawn = random.choice(len(chances), (SCHEDULE.steps, BATCH_TOKENS), p=chances / chances.sum())
    return fit_network(examples[0].features, len(OUTPUTS), map(batch, drawn), SCHEDULE, random)


if __name__ == "__main__":
    options = arguments(__doc__, [])
    logging.getLogger("hmmtag").setLevel(logging.ERROR)
    text = json.dumps(fit(all_examples(options.corpora, options.lists, options.panel)).record(), indent=1) + "\n"
    if options.write:
        WEIGHTS_FILE.write_text(text)
    else:
        print(text)
