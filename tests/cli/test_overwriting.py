"""Which existing files a command replaces, and which it refuses to."""

import os
import shutil
from pathlib import Path

import pytest
from helpers import ICE_CREAM, SAMPLES, TOY_CONLLU, TOY_SLASH, TOY_TEXT, attempt, refusal, run, write

from hmmtag.common.files import shareable_path
from hmmtag.common.output_kinds import Output, holds

pytestmark = pytest.mark.usefixtures("toy_model")

TEI = '<TEI xmlns="http://www.tei-c.org/ns/1.0"><text><body><p>{}</p></body></text></TEI>'.format
CONLLU = "1\t{}\t_\tN\t_\t_\t_\t_\t_\t_\n\n".format
WORK = {
    "notes.txt": "Ask about the second text.\n\nIt has a gap, and/or a slip.\n",
    "list.tsv": "they\tP\nfish\tN\tV\ncafé\tN\n",
    "costs.csv": "month,sum\nMay,12\nJune,9\n",
    "sheet.csv": "sentence_id,word,guess,tag,checked\n1,they,P,,x\n1,fish,N,V,\n,,,,\n2,a,D,,\n",
    "data.jsonl": '{"id": 1, "text": "They fish."}\n',
    "edition.xml": TEI("Cats sleep."),
    "page.html": "<!doctype html>\n<p>Mine</p>",
}
OUTPUTS = {
    "tag in.txt": Output.TAGGED,
    "tag in.txt --lemmas --confidence --nbest 2": Output.TAGGED,
    **{
        f"tag in.txt --output-format {name}": Output.TAGGED
        for name in ("conllu", "columns", "jsonl", "vertical", "table", "bed")
    },
    "tag in.xml": Output.TAGGED,
    "tag in.stream": Output.TAGGED,
    f"tag {SAMPLES / 'texts.flextext'} --force": Output.TAGGED,
    **{
        f"score gold.conllu {options}": Output.SCORES
        for options in ("", "--json", "--per-sentence", "--per-sentence --json")
    },
    "score in.txt": Output.SCORES,
    "lexicon gold.conllu --counts": Output.WORD_LIST,
    **{f"inspect {options}": Output.INSPECTION for options in ("", "--json", "--word fish", "--word fish --json")},
    **{f"explain they fish {options}": Output.EXPLANATION for options in ("", "--json")},
    f"sample -m {ICE_CREAM} --length 3": Output.SAMPLE,
    "review in.txt --list 2": Output.QUESTIONS,
    "train-supervised gold.conllu": Output.MODEL,
}


@pytest.mark.parametrize(("command", "kind"), OUTPUTS.items())
def test_a_commands_output_is_known_again_without_its_input(command, kind):
    write("in.txt", TOY_TEXT), write("in.xml", TEI("They fish.")), write("in.stream", "^fish/fish<N>/fish<V>$\n")
    run("train-supervised", write("gold.conllu", TOY_CONLLU.replace("\tthey\t_", "\tthey\tthey")))
    run(*command.split(), "-o", "out")
    assert holds("out", kind, None)
    assert [other for other in (Output.MODEL, Output.LOG, Output.SCORES) if holds("out", other, None)] in ([], [kind])


@pytest.mark.parametrize("name", WORK)
def test_a_persons_work_is_no_kind_of_output(name):
    kinds = set(Output) - {Output.CHECKPOINT}
    assert [kind for kind in kinds if holds(write(name, WORK[name]), kind, write("in.txt", TOY_TEXT))] == []


@pytest.mark.parametrize(
    "command",
    [
        *(f"{command} -o" for command in ("tag in.txt", "score in.txt", "lexicon gold.txt", "inspect", "explain they")),
        *(f"{command} -o" for command in (f"sample -m {ICE_CREAM} --length 2", "review in.txt --list 1")),
        *("train-supervised gold.txt -o", "train-em in.txt --states 2 -o", "train-em in.txt --states 2 --log"),
    ],
)
def test_other_work_is_replaced_only_by_force(command):
    write("in.txt", TOY_TEXT), write("gold.txt", TOY_SLASH), write("notes.txt", WORK["notes.txt"])
    assert "--force" in refusal(*command.split(), "notes.txt")
    assert Path("notes.txt").read_text() == WORK["notes.txt"]
    run(*command.split(), "notes.txt", "--force")
    run(*command.split(), "notes.txt")
    assert Path("notes.txt").read_text() != WORK["notes.txt"]


def test_force_never_replaces_an_input():
    for name in (write("in.txt", TOY_SLASH), "model.json"):
        assert "also an input" in refusal("tag", "in.txt", "-o", name, "--force")


@pytest.mark.parametrize(
    ("suffix", "content"), [("conllu", CONLLU), ("xml", lambda word: TEI(f'<w pos="N">{word}</w>'))]
)
def test_the_first_match_of_a_glob_is_kept_although_it_is_tagged(suffix, content):
    first, second = (write(f"{word}.{suffix}", content(word)) for word in ("Cats", "Dogs"))
    assert "first match" in refusal("tag", "-o", first, second)
    run("tag", second, "-o", first)  # no shell would put it there
    run("tag", "-o", first, second)  # and now it has the other's words
    assert "Dogs" in Path(first).read_text()


def test_a_rerun_replaces_its_output_after_the_input_has_changed():
    write("train.conllu", TOY_CONLLU)  # so *.conllu would not give these arguments
    for word in ("Cats", "Dogs"):
        run("tag", "-o", "out.conllu", write("test.conllu", CONLLU(word)))
        assert word in Path("out.conllu").read_text()


def test_columns_without_a_sentence_break_are_known_by_their_words():
    for _ in range(2):
        run("tag", write("in.tsv", "they\nfish\n"), "--format", "columns", "-o", "out.tsv")
    assert Path("out.tsv").read_text().startswith("they\tP\nfish\tV\n")


def test_a_folder_of_other_texts_is_not_replaced():
    for folder, text in (("mine", TOY_TEXT), ("theirs", "Something else .\n")):
        Path(folder).mkdir(), write(f"{folder}/a.txt", text)
    assert "is not tagged text" in refusal("tag", "mine", "-o", "theirs/")
    shutil.rmtree("theirs")
    for _ in range(2):
        run("tag", "mine", "-o", "theirs/")


@pytest.mark.parametrize("name", ["x.xlsx", "x.json", "x.xz", "x.xml", "x.eaf", "x.json.gz"])
def test_text_is_not_written_under_a_name_that_promises_something_else(name):
    assert attempt("tag", write("in.txt", TOY_TEXT), "-o", name).returncode in (1, 2)
    assert not Path(name).exists()


@pytest.mark.parametrize("output_format", ["conllu", "jsonl", "vertical", "table"])
def test_output_names_no_absolute_path(output_format):
    Path("texts").mkdir()
    path = Path(write("texts/in.txt", "They fish.\n")).resolve()
    output = run("tag", path, "--tokenize", "--output-format", output_format)
    assert "texts/in.txt" in output and str(Path.cwd()) not in output


@pytest.mark.skipif(os.name != "posix", reason="the paths are POSIX's")
@pytest.mark.parametrize(
    ("path", "folder", "shown"),
    [
        ("/home/ann/work/raw.txt", "/home/ann/work", "raw.txt"),
        ("/home/ann/texts/raw.txt", "/home/ann/work", "../texts/raw.txt"),
        ("/home/ann/texts/raw.txt", "/tmp", "~/texts/raw.txt"),
        ("/home/bob/raw.txt", "/home/ann", "raw.txt"),
        ("/media/ann/disk/raw.txt", "/home/ann", "raw.txt"),
        ("/data/raw.txt", "/home/ann", "../../data/raw.txt"),
    ],
)
def test_a_shareable_path_shows_no_users_name(path, folder, shown, monkeypatch):
    monkeypatch.setenv("HOME", "/home/ann")
    assert shareable_path(path, folder) == shown
