"""The Python API, the command line's surface, and what the docs promise of both."""

import json
import os
import pickle
import re
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from inspect import signature
from pathlib import Path

import click
import numpy as np
import pytest
from helpers import ICE_CREAM, ROOT, SAMPLES, TOY, TOY_CONLLU, attempt, refusal, run, sample_sentences, words_of, write

import hmmtag
from hmmtag.cli import COMMANDS, program


def doc(name):
    return (ROOT / name).read_text(encoding="utf-8")


def test_tagging_follows_nltk(toy_model):
    assert toy_model.tag(iter(["they", "fish"])) == TOY[2]
    assert toy_model.tag_sents(iter([[], ("they", "fish"), []])) == [[], TOY[2], []]
    assert (toy_model.tag([]), toy_model.tag_sents([]), toy_model.accuracy(TOY)) == ([], [], 1)


@pytest.mark.parametrize(
    "call",
    [
        lambda tagger: tagger.tag("they fish"),
        lambda tagger: tagger.tag_sents(["they", "fish"]),
        lambda tagger: tagger.tag(["they", 3]),
        lambda tagger: tagger.tag(["they"], decoder="best"),
        lambda tagger: tagger.accuracy([["they"]]),
        lambda tagger: hmmtag.train_supervised(["they/P fish/V"]),
        lambda tagger: hmmtag.train_supervised([]),
        lambda tagger: hmmtag.train_em([["a"]], lexicon={"a": []}),
    ],
)
def test_misuse_raises_our_error(toy_model, call):
    with pytest.raises(hmmtag.HmmtagError):
        call(toy_model)


def test_a_pickled_tagger_is_shared_between_threads(sample_tagger):
    sentences = words_of(sample_sentences("test.conllu")) * 4
    copy = pickle.loads(pickle.dumps(sample_tagger))
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(copy.tag, sentences)) == sample_tagger.tag_sents(sentences)


def test_the_public_api_is_documented():
    text = doc("docs/python.md")
    members = [name for name in vars(hmmtag.Tagger) if not name.startswith("_")]
    options = [
        name
        for function in (hmmtag.train_em, hmmtag.train_supervised, hmmtag.load)
        for name in signature(function).parameters
    ]
    assert [name for name in (*hmmtag.__all__, *members, *options) if not re.search(rf"[`(]{name}\b", text)] == []


@pytest.mark.parametrize("name", COMMANDS)
def test_each_command_has_an_example_and_documented_options(name):
    assert re.search(rf"Examples?:\n.*hmmtag {name}", run(name, "--help"))
    flags = [
        flag
        for parameter in program.get_command(click.Context(program), name).params
        for flag in parameter.opts
        if flag[0] == "-"
    ]
    assert [flag for flag in flags if f"`{flag}" not in doc("docs/commands.md")] == []


def test_shell_completion():
    def completions(words):
        env = os.environ | {
            "_HMMTAG_COMPLETE": "bash_complete",
            "COMP_WORDS": words,
            "COMP_CWORD": str(words.count(" ")),
        }
        return [line.partition(",")[2] for line in run(env=env).split()]

    assert completions("hmmtag tra") == ["train-em", "train-supervised"]
    assert completions("hmmtag tag --decoder p") == ["posterior"]


def test_bad_usage_has_status_2():
    assert "--lexicon" in refusal("train-em", SAMPLES / "raw.txt", status=2)
    assert "train-em or train-supervised" in refusal("train", status=2)


def test_the_model_comes_from_the_environment_and_remembers_its_column():
    run("train-supervised", write("in.conllu", TOY_CONLLU), "--tag-column", "xpos", "-o", "x.json")
    env = os.environ | {"HMMTAG_MODEL": "x.json"}
    assert json.loads(run("score", "in.conllu", "--json", env=env))["accuracy"] == 1
    assert run("tag", stdin=TOY_CONLLU.replace("\tn\t", "\t_\t"), env=env) == TOY_CONLLU


def test_training_says_what_it_read():
    messages = attempt("train-em", SAMPLES / "raw.txt", "--lexicon", SAMPLES / "lexicon.tsv").stderr
    assert re.search(
        r"text, a sentence a line\n.*251 sentences, 1,870 tokens.*\n.*inflected forms.*\n.*15 tags, and covers \d+",
        messages,
    )


@pytest.mark.parametrize(
    ("output_format", "wanted"),
    [
        ("slash", "3/H[H:0.9412,C:0.0588]\n"),
        ("columns", "3\tH\tH:0.9412,C:0.0588\n\n"),
        ("conllu", "TagProbabilities=H:0.9412,C:0.0588\n\n"),
    ],
)
def test_probabilities_in_each_text_format(output_format, wanted):
    assert run("tag", "-m", ICE_CREAM, "--probabilities", "--output-format", output_format, stdin="3\n").endswith(
        wanted
    )


def test_an_impossible_sentence_is_tagged_with_a_warning():
    done = attempt("tag", "-m", ICE_CREAM, "--output-format", "jsonl", stdin="3 1\n3 9\n")
    assert json.loads(done.stdout.splitlines()[1]) == {"words": ["3", "9"], "tags": ["H", "H"], "log_probability": None}
    assert "stdin:2: the model gives this sentence probability zero" in done.stderr


def test_tag_imports_only_what_it_needs(toy_model):
    loaded = attempt("tag", stdin="they fish\n", env=os.environ | {"PYTHONPROFILEIMPORTTIME": "1"}).stderr
    assert "hmmtag.engine" in loaded
    assert not re.search(r"tqdm|lxml|matplotlib|distributed|hmmtag\.training", loaded)


@pytest.mark.parametrize(
    ("module", "arguments", "extra"),
    [
        ("matplotlib", ["report"], "plot"),
        ("distributed", ["train-em", "in", "--states", "2", "--scheduler", "tcp://127.0.0.1:1"], "dask"),
    ],
)
def test_a_missing_extra_says_how_to_install_it(toy_model, module, arguments, extra):
    script = f"import sys, hmmtag.cli; sys.modules[{module!r}] = None; hmmtag.cli.main()"
    done = subprocess.run([sys.executable, "-c", script, *arguments], capture_output=True, text=True)
    assert done.returncode == 1 and f'pip install ".[{extra}]"' in done.stderr


def without_speeds(text):
    """All else must be the same on any processor."""
    return re.sub(r"[\d.]+[kM]? tokens/s", "", text).split()


@pytest.mark.skipif(os.name != "posix", reason="the examples are for a POSIX shell")
@pytest.mark.parametrize("name", ["README.md", "docs/tutorial.md", "docs/documents.md"])
def test_the_commands_in_the_docs_print_what_is_shown(name):
    Path("data").symlink_to(ROOT / "data")
    env = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    steps = [
        step
        for block in re.findall(r"(?s)```console\n(.*?)```", doc(name))
        for step in re.split(r"(?m)^\$ ", block)[1:]
    ]
    assert len(steps) >= 2
    for command, _, shown in (step.partition("\n") for step in steps):
        output = subprocess.check_output(command, shell=True, env=env, stderr=subprocess.STDOUT, text=True)
        assert without_speeds(output) == without_speeds(shown), command


def test_the_commands_in_the_readmes_table_run_among_the_samples(monkeypatch):
    monkeypatch.chdir(shutil.copytree(SAMPLES, "samples"))
    table = re.search(r"(?s)\| You have \| Run \|.*?\n\n", doc("README.md"))[0]
    commands = re.findall(r"`hmmtag (.*?)`", table)
    assert len(commands) > 5
    for command in commands:
        run(*command.split())


def test_the_examples_in_the_reference_run():
    Path("data").symlink_to(ROOT / "data")
    for example in re.findall(r"(?s)```python\n(.*?)```", doc("docs/python.md")):
        exec(example, {})
    assert hmmtag.load(write("typed.json", re.search(r"(?s)```json\n(.*?)```", doc("docs/model-file.md"))[1])).tags == (
        "C",
        "H",
    )


@pytest.mark.checkout
def test_make_shows_the_readmes_output_and_rebuilds_only_what_changed():
    for name in ("Makefile", "hmmtag", "pyproject.toml", "setup.py"):
        Path(name).symlink_to(ROOT / name)
    Path("data/samples").mkdir(parents=True)
    for path in SAMPLES.iterdir():
        Path("data/samples", path.name).write_bytes(path.read_bytes())
    env = {key: value for key, value in os.environ.items() if not key.startswith("MAKE")}

    def make(*arguments):
        ready = [f"VENV={sys.prefix}", f"--old-file={sys.prefix}/installed"]
        output = subprocess.check_output(["make", *ready, *arguments], env=env, text=True, stderr=subprocess.DEVNULL)
        return output, re.findall(r"bin/hmmtag (\S+)", output)

    shown = re.search(r"(?s)<!-- make -->\n```text\n(.*?)```", doc("README.md"))[1]
    output, _ = make()
    assert output[output.index("From raw text") :].split() == shown.split()
    first = {path: path.read_bytes() for path in Path("out/samples").iterdir()}
    assert make()[1] == []
    assert make("--what-if=data/samples/word-list.csv")[1] == ["train-em", "score", "tag"]
    make("clean"), make()
    assert {path: path.read_bytes() for path in Path("out/samples").iterdir()} == first
    Path("mine").mkdir()
    write("mine/x-ud-train.conllu", TOY_CONLLU), write("mine/x-ud-test.conllu", TOY_CONLLU)
    output, commands = make("TREEBANK=mine")
    assert commands[0] == "lexicon" and "100.00%" in output


def test_nltk_can_train_a_tagger_that_backs_off_to_ours(toy_model):
    from nltk import UnigramTagger

    tagger = UnigramTagger([[("fish", "Z"), ("they", "P")]], backoff=toy_model)
    assert tagger.tag(["they", "like", "fish"]) == [("they", "P"), ("like", "V"), ("fish", "Z")]


def test_words_may_be_numpys_strings(toy_model):
    words = ["they", "like", "Quokkas", "ö"]
    assert toy_model.tag(np.array(words)) == toy_model.tag_sents([np.array(words)])[0] == toy_model.tag(words)
    assert hmmtag.train_em([np.array(words)], lexicon={"they": ["P"], "like": ["V"]}).tag(words)[0] == ("they", "P")


def marked_tables(text):
    """By the comment above it, each table's rows, as a name and the numbers beside it."""
    for name, body in re.findall(r"(?m)^<!-- ([\w ]+) -->\n((?:\|.*\n)+)", text):
        rows = [line.strip("| ").split(" | ", 1) for line in body.splitlines()[2:]]
        yield name, {label: re.findall(r"\d[\d,]*\.?\d*", cells) for label, cells in rows}


def test_the_readmes_figures_are_the_benchmarks():
    """A comment in the README names the tables that its rows come from. It may leave columns out, and round."""
    section = re.search(r"(?s)\n## Figures\n(.*?)\n## ", doc("README.md"))[1]
    measured, compared = dict(marked_tables(doc("docs/benchmarks.md"))), 0
    for sources, rows in marked_tables(section):
        for label, shown in rows.items():
            (figures,) = (measured[name][label] for name in sources.split() if label in measured[name])
            remaining = (float(figure.replace(",", "")) for figure in figures)
            for figure in shown:
                half_a_digit = 0.5001 * 10 ** -len(figure.partition(".")[2])
                assert any(abs(float(figure.replace(",", "")) - exact) <= half_a_digit for exact in remaining), label
                compared += "." in figure
    assert compared == len(re.findall(r"\d\.\d", section)) > 20  # so none stands outside a marked table


def test_no_benchmark_table_is_empty():
    assert re.findall(r"<!-- (\w+) -->\n<!-- end -->", doc("docs/benchmarks.md")) == []
