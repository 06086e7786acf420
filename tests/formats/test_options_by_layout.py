"""Each option of each command, on each layout: it has an effect, or is refused, or a warning names it."""

import logging
from pathlib import Path

import click
import pytest
from documents import EAF, FLEXTEXT, TOOLBOX, TRAINING
from helpers import write

import hmmtag
from hmmtag.cli import program
from hmmtag.formats.corpora.layouts.table import FORMATS

# By format: a file, and a fault that can be added to it.
LAYOUTS = {
    "conllu": ("in.conllu", TRAINING.replace("bark\tV", "Cats\tN"), "1\tDogs\n\n"),
    "columns": ("in.tsv", "Dogs\tN\tX\nbark\tV\tY\n\n" * 9, "\tN\tX\n\n"),
    "vertical": ("in.vrt", "<s>\nDogs\tN\tX\nbark\tV\tY\n</s>\n" * 9, "<s>\n\tN\tX\n</s>\n"),
    "slash": ("in.txt", "Dogs/N bark/N\n" * 30, "Dogs/N bark\n"),
    "text": ("in.txt", "Dogs_N bark . Cats sleep .\nCats fish, Dogs fish .\n", None),
    "jsonl": ("in.jsonl", '{"words": ["Dogs", "bark"], "tags": ["N", "N"]}\n', "{\n"),
    "trees": ("in.mrg", "(S (N Dogs) (N bark))\n", None),
    "sheet": ("in.csv", "sentence_id,word,guess,confidence,tag,lemma,checked\n1,Dogs,N,0.9,,,x\n", "1,,N,0.9,,,\n"),
    "table": ("in.csv", "id,text\n1,Dogs bark.\n", "2,Cats, fish\n"),
    "xml": ("in.xml", '<TEI><p><w pos="N">Dogs</w> bark.</p></TEI>', None),
    "html": ("in.html", "<html><p>Dogs bark.", None),
    "flextext": ("in.flextext", FLEXTEXT, None),
    "elan": ("in.eaf", EAF.replace("ft@A", "tx@C"), None),
    "toolbox": ("in.txt", TOOLBOX, "\\nt \udcff\n"),
    "fasta": ("in.fa", ">one\nACGT\n", None),
    "chars": ("in.txt", "dog/CVC\n", None),
    "apertium": ("in.txt", "^Dogs/dog<N>$ ^fish/fish<V>/fish<N>$\n", None),
    "cg": ("in.txt", '"<Dogs>"\n\t"dog" N\n"<fish>"\n\t"fish" V\n\t"fish" N\n', None),
}
READING = [
    ["--tag-column", "xpos"],
    ["--word-column", "3"],
    ["--tier", "mb"],
    ["--text-column", "id"],
    ["--sequence-column", "id"],
    ["--joiner", "_"],
    ["--skip-bad"],
    ["--encoding", "utf-16"],
]
TOKENISING = [["--tokenize"], ["--no-tokenize"], ["--lines", "wrapped"]]
OPTIONS = {
    "tag": [
        *READING,
        *TOKENISING,
        *([flag] for flag in ("--lemmas", "--confidence", "--probabilities", "--sources", "--keep-tags", "--approve")),
        *([flag] for flag in ("--show-surface", "--keep-readings", "--placeholder-heads")),
        ["--nbest", "2"],
        ["--predict", "1"],
    ],
    "score": [*READING, *TOKENISING, ["--per-sentence"], ["--from-prose"]],
    "explain": [*READING, *TOKENISING],
    "lexicon": READING,
    "train-supervised": READING,
    "train-em": [*READING, *TOKENISING],
}
DOCUMENTS = {"table", "xml", "html", "flextext", "elan", "toolbox"}
# Here an option asks for what happens anyway.
ALREADY_SO = {
    "--tokenize": DOCUMENTS | {"jsonl"},
    "--no-tokenize": LAYOUTS.keys() - DOCUMENTS,
    "--lemmas": {"apertium", "cg"},
    "--text-column": {"jsonl"},  # its records have no such key, and need none
    "--show-surface": {"cg"},
    "--keep-tags": DOCUMENTS | {"text", "fasta", "apertium", "cg"},
}


def outcome(command, name, options, caplog):
    """What the command writes or why it refuses, and its warnings."""
    caplog.clear()
    needs = {"train-em": ["--lexicon", "list.tsv", "--iterations", "1"]}.get(command, [])
    try:
        program.main([command, name, *needs, *options, "-o", "out"], standalone_mode=False)
    except (hmmtag.HmmtagError, click.ClickException) as refusal:
        return None, str(refusal)
    if command.startswith("train"):
        model = hmmtag.load("out")
        return (
            model.tags,
            model._model.tag_column,
            model.tag(["Dogs", "bark"]),
            list(model._model.vocabulary.ids),
        ), caplog.text
    return Path("out").read_bytes(), caplog.text


def test_every_format_that_can_be_read_is_tried():
    assert LAYOUTS.keys() == set(FORMATS) - {"auto", "bed"}


@pytest.mark.parametrize("command", OPTIONS)
@pytest.mark.parametrize("layout", LAYOUTS)
def test_no_option_is_passed_over_in_silence(command, layout, caplog):
    caplog.set_level(logging.WARNING)
    hmmtag.train_supervised(write("train.conllu", TRAINING * 5)).save("model.json")
    write("list.tsv", "Dogs\tN\nbark\tV\n")
    name, content, fault = LAYOUTS[layout]
    named = ["--format", "chars"] if layout == "chars" else []
    silent = []
    for option in OPTIONS[command]:
        if (layout, option) == ("slash", ["--skip-bad"]) and command not in ("lexicon", "train-supervised"):
            continue  # a word without a tag is no fault here
        is_faulty = fault and option == ["--skip-bad"]
        write(name, (content + fault if is_faulty else content).encode(errors="surrogateescape"))
        usual, _ = outcome(command, name, named, caplog)
        found, said = outcome(command, name, named + option, caplog)
        if found == usual is not None and option[0] not in said and layout not in ALREADY_SO.get(option[0], ()):
            silent.append(option[0])
    assert silent == []
