"""Small models, corpora and ways to run the program."""

import json
import random
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import hmmtag
from hmmtag.model.file.store import from_document
from hmmtag.training.hyperparameters import Hyperparameters
from hmmtag.training.job import train
from hmmtag.training.recipe import Recipe
from hmmtag.training.run import RunConfig

ROOT = Path(__file__).resolve().parent.parent
SAMPLES = ROOT / "data" / "samples"
ICE_CREAM = SAMPLES / "ice-cream.json"
PROGRAM = [sys.executable, "-m", "hmmtag"]

TOY = [
    [("the", "D"), ("café", "N"), ("opens", "V")],
    [("a", "D"), ("fish", "N"), ("opens", "V"), ("the", "D"), ("café", "N")],
    [("they", "P"), ("fish", "V")],
    [("they", "P"), ("like", "V"), ("crème", "N")],
]
TOY_TEXT = "".join(" ".join(word for word, _ in sentence) + "\n" for sentence in TOY)
TOY_SLASH = "".join(" ".join(map("/".join, sentence)) + "\n" for sentence in TOY)
TOY_COLUMNS = "".join("".join(f"{word}\t{tag}\n" for word, tag in sentence) + "\n" for sentence in TOY)
TOY_CONLLU = "".join(
    "".join(f"{n}\t{word}\t_\t{tag}\t{tag.lower()}\t_\t0\tdep\t_\t_\n" for n, (word, tag) in enumerate(sentence, 1))
    + "\n"
    for sentence in TOY
)


def attempt(*arguments, stdin="", **options):
    data = stdin.encode() if isinstance(stdin, str) else stdin
    done = subprocess.run([*PROGRAM, *map(str, arguments)], input=data, capture_output=True, timeout=120, **options)
    done.stdout, done.stderr = done.stdout.decode(), done.stderr.decode()
    assert "Traceback" not in done.stderr, done.stderr
    return done


def run(*arguments, **options):
    done = attempt(*arguments, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


def refusal(*arguments, status=1, **options):
    done = attempt(*arguments, **options)
    assert done.returncode == status, done.stderr
    return done.stderr.splitlines()[-1]


def json_lines(text):
    return [json.loads(line) for line in text.splitlines()]


def write(name, content):
    if isinstance(content, dict):
        content = json.dumps({"format": "hmmtag", "version": 1, **content})
    Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return name


def typed(**tables):
    return hmmtag.Tagger(from_document({"format": "hmmtag", "version": 1, **tables}, "typed"))


def trained(weights=None, **inputs):
    """Train by EM, with some signals of the prior weighed differently."""
    recipe = replace(Recipe.of(False, **inputs), hyperparameters=Hyperparameters(signal_weights=weights or {}))
    return hmmtag.Tagger(train(recipe, RunConfig()))


def words_of(sentences):
    return [[word for word, _ in sentence] for sentence in sentences]


def sample_sentences(name):
    import conllu

    parsed = conllu.parse((SAMPLES / name).read_text(encoding="utf-8"))
    return [[(token["form"], token["upos"]) for token in sentence] for sentence in parsed]


def random_tables(seed, tags=None, zeros=0.25):
    """A typed model whose weights are a few small integers, so that zeros and exact ties are common."""
    rng = random.Random(seed)
    names, words = [f"T{index}" for index in range(tags or rng.randint(1, 4))], list("abcd")
    has_end = rng.random() < 0.5

    def row(keys):
        weights = [0 if rng.random() < zeros else rng.choice([1, 1, 2]) for _ in keys]
        weights[rng.randrange(len(keys))] = 2
        return {key: weight / sum(weights) for key, weight in zip(keys, weights, strict=True) if weight}

    moves = {tag: row([*names, "end"] if has_end else names) for tag in names}
    emissions = {tag: row(words) for tag in names}
    emissions[names[0]] = dict.fromkeys(words, 0.0) | emissions[names[0]]
    end = {"end": {tag: moves[tag].pop("end", 0.0) for tag in names}} if has_end else {}
    return {"start": row(names), "transitions": moves, "emissions": emissions, **end}


def random_corpus(seed, sentences=14, words=("a", "A", "b", "cd", "ef", "7"), tags="XYZ"):
    rng = random.Random(seed)
    allowed = {word: rng.sample(tags, rng.randint(1, len(tags))) for word in words}
    covering = [[(word, tags[index % len(tags)]) for index, word in enumerate(words)]]
    return covering + [
        [(word, rng.choice(allowed[word])) for word in rng.choices(words, k=rng.randint(1, 4))]
        for _ in range(sentences)
    ]
