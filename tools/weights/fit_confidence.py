"""Fit the network behind `--confidence`, on models of every kind and on text that has gold tags.

Each model from a word list is trained under a prior that was fitted without its language, as a user's will be.
No test split is read.
"""

import json
import logging
import random
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

import hmmtag
from benchmarks import left_out
from benchmarks.analysers import LANGUAGES, text_of, units
from benchmarks.corpora import Sentence, lexicon_of, read, words_of
from benchmarks.harness import arguments, in_parallel
from benchmarks.headwords import headword_tasks
from benchmarks.left_out import trained_without
from benchmarks.panel import panel_tasks, with_wider
from benchmarks.spoilt import misread, spoilt_copies
from benchmarks.word_lists import Task, all_tasks
from hmmtag.api.annotator import Annotator
from hmmtag.common.arrays import Floats, Ints
from hmmtag.common.sentences import batch_from
from hmmtag.formats.corpora.options import Tags
from hmmtag.model.inference import Inference
from hmmtag.model.network import Network
from hmmtag.model.words.confidence import ANSWER, INTERCEPT, OUTPUTS, SLOPE, WEIGHTS_FILE, Confidence
from hmmtag.model.words.model import WordModel
from tools.weights.networks import Batch, Schedule, fit_network

SCHEDULE = Schedule(hidden_units=32, steps=8000, dropout=0.2, decay=1e-3, own_decay=2e-4)
BATCH_TOKENS, TOKENS_A_MODEL = 1024, 5000
ANSWER_WEIGHT = 1.5  # of that output's loss
KIND_WEIGHTS = {"supervised": 5}  # of an example; those of poor lists would swamp these
USUAL_SHARE = 0.1  # of a word's tokens; an answer names the tags that have so many
TREEBANKS = {
    "English": [("en_ewt", "upos"), ("en_ewt", "xpos"), ("conll2000", "3")],
    "Hungarian": [("hu_szeged", "upos"), ("hu_szeged", "upos+feats")],
    "Vietnamese": [("vi_vtb", "upos")],
    "Latin": [("la_perseus", "upos"), ("la_perseus", "upos+feats")],
}
ATTESTED = {"English": "en_ewt", "Hungarian": "hu_szeged", "Vietnamese": "vi_vtb"}

Folders = tuple[Path, Path, Path]  # of the corpora, the word lists and the panel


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
    confidence = Confidence.of(model)
    features, pairs, logits = confidence.describe(inference, tags)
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
    inputs = features.astype(np.float32)[pairs[kept]]
    answerable = ~right * is_usual * (shortfall > 1 / 2)
    return Example(
        task.language, kind, confidence.features, inputs, logits[kept], right[kept] * 1.0, answerable[kept] * 1.0
    )


def _from_dictionary(task: Task, stranger: Task, folders: Folders) -> Iterator[Example]:
    """A `stranger` is of another language, and lends a dictionary that does not fit."""
    tagger = trained_without(task, *folders)
    yield example_of(task, "list", tagger, task.test)
    yield example_of(task, "list, own text", tagger, task.scored_training_text())
    chance = random.Random(task.name)
    checked = task.drawn_sentences(chance.choice([150, 1000]))
    yield example_of(task, "checked", trained_without(task, *folders, checked=checked), task.test)
    if chance.random() < 0.5:
        answered = trained_without(task, *folders, corrections=task.commonest_answers(50))
        yield example_of(task, "answers", answered, task.test)
    for poor in (*spoilt_copies(task), misread(task, stranger, chance)):
        with suppress(hmmtag.HmmtagError):  # training refuses the worst
            yield example_of(poor, "poor list", trained_without(poor, *folders), task.scored_training_text())


def _from_other_list(task: Task, folders: Folders) -> Iterator[Example]:
    yield example_of(task, "other list", trained_without(task, *folders), task.test)


def _from_readings(folder: Path) -> Iterator[Example]:
    """A word whose gold reading the analyser did not offer is not scored."""
    gold, offered = (units(text_of(folder / f"dev.{kind}.gz")) for kind in ("tagged", "untagged"))
    annotator = Annotator(hmmtag.train_em(folder / "raw.untagged.gz")._model)
    model, parts, chosen = annotator.model, [], list[int]()
    assert isinstance(model, WordModel)
    confidence = Confidence.of(model)
    for batch in annotator.read([hmmtag.CorpusFile(folder / "dev.untagged.gz")], Tags.IGNORED):
        assert batch.cohorts
        inference = Inference(model, batch)
        features, pairs, logits = confidence.describe(inference, tags := inference.decode())
        parts.append((features.astype(np.float32)[pairs], logits))
        chosen += model.chooser.readings(batch.cohorts, tags).tolist()
    rows = list(zip((unit[1] for unit in gold), (unit[1:] for unit in offered), chosen, strict=True))
    kept = np.flatnonzero([wanted in readings and wanted[0] != "*" for wanted, readings, _ in rows])
    right = np.array([readings[place : place + 1] == [wanted] for wanted, readings, place in rows])[kept] * 1.0
    inputs, logits = (np.concatenate(column)[kept] for column in zip(*parts, strict=True))
    yield Example(LANGUAGES[folder.name], "readings", confidence.features, inputs, logits, right, (1 - right) / 2)


def _treebanks(corpora: Path, panel: Path) -> Iterator[Task]:
    yield from (task._replace(compared_as={}) for task in panel_tasks(panel, "dev"))
    for language, columns in TREEBANKS.items():
        for folder, column in columns:
            train = read(corpora / folder, "train", column)
            cut = 4 * len(train) // 5
            has_dev = any((corpora / folder).glob("*dev*"))
            train, dev = (train, read(corpora / folder, "dev", column)) if has_dev else (train[:cut], train[cut:])
            yield Task(f"{folder} {column}, {language}", None, words_of(train), train, dev, {})


def _from_treebank(task: Task) -> Iterator[Example]:
    yield example_of(task, "supervised", hmmtag.train_supervised(task.tagged), task.test)
    few = task.tagged[::10]
    if task.lexicon:
        yield example_of(task, "few", hmmtag.train_supervised(few, dictionary=task.lexicon), task.test)
    else:
        yield example_of(task, "few", hmmtag.train_supervised(few), task.test)
        yield example_of(task, "few and raw", hmmtag.train_em(task.raw, tagged=few), task.test)


def _from_attested_list(language: str, folder: Path) -> Iterator[Example]:
    train, dev = (read(folder, split, "upos") for split in ("train", "dev"))
    task = Task(language, lexicon_of(folder, "upos", "tenth"), words_of(train), train, dev, {})
    yield example_of(task, "attested list", task.train(), dev)


def all_examples(corpora: Path, lists: Path, panel: Path) -> list[Example]:
    folders = corpora, lists, panel
    left_out.priors(*folders)  # fitted once, before the processes fork
    tasks = [task for folder in with_wider(panel) for task in panel_tasks(folder, "dev")]
    others = [*headword_tasks(corpora, lists, "dev"), *all_tasks(corpora, lists, "dev")]
    sources = [
        *(_from_other_list(task, folders) for task in others if "affixes" not in task.name),
        *(_from_readings(panel.parent / "analysers" / code) for code in LANGUAGES),
        *(_from_dictionary(task, tasks[number - 1], folders) for number, task in enumerate(tasks)),
        *map(_from_treebank, _treebanks(corpora, panel)),
        *(_from_attested_list(language, corpora / folder) for language, folder in ATTESTED.items()),
    ]
    by_source = in_parallel(partial(list[Example], source) for source in sources)
    return [example for found in by_source for example in found]


def fit(examples: Sequence[Example]) -> Network:
    """The loss is the cross-entropy of being right, plus that of being answerable."""
    inputs, logits, right, answerable = map(np.concatenate, list(zip(*examples, strict=True))[3:])
    chances = np.concatenate(
        [np.full(len(one.right), KIND_WEIGHTS.get(one.kind, 1) / len(one.right)) for one in examples]
    )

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

    generator = np.random.RandomState(0)
    drawn = generator.choice(len(chances), (SCHEDULE.steps, BATCH_TOKENS), p=chances / chances.sum())
    return fit_network(examples[0].features, len(OUTPUTS), map(batch, drawn), SCHEDULE, generator)


if __name__ == "__main__":
    options = arguments(__doc__, [])
    logging.getLogger("hmmtag").setLevel(logging.ERROR)
    text = json.dumps(fit(all_examples(options.corpora, options.lists, options.panel)).record(), indent=1) + "\n"
    if options.write:
        WEIGHTS_FILE.write_text(text)
    else:
        print(text)
