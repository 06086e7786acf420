"""A run touches only its own files, loses nothing, and keeps messages apart from data."""

import gzip
import json
import os
import pickle
import subprocess
import threading
from pathlib import Path

import pytest
from helpers import ICE_CREAM, PROGRAM, SAMPLES, TOY, TOY_SLASH, attempt, json_lines, refusal, run, typed, write

import hmmtag
from hmmtag.model.file.store import to_document

EM = "train-em", SAMPLES / "raw.txt", "--lexicon", SAMPLES / "lexicon.tsv", "--iterations", 3
needs_posix = pytest.mark.skipif(os.name != "posix", reason="needs named pipes and a POSIX shell")
needs_devices = pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")


@needs_devices
def test_a_model_that_goes_to_a_device_has_a_checkpoint_of_its_own():
    write("model.json.checkpoint", "another run's")
    assert "No space left" in refusal(*EM, "-o", "/dev/full")
    (own,) = Path().glob("hmmtag-*.checkpoint")
    assert "resuming after iteration 3" in attempt(*EM, "-o", "/dev/null", "--resume").stderr
    assert not own.exists() and Path("model.json.checkpoint").read_text() == "another run's"


@needs_devices
def test_a_failed_last_save_is_resumed_unless_an_input_changed():
    Path("model.json").symlink_to("/dev/full")
    arguments = [*EM, "--tagged", write("few.txt", "We/PRON fish/VERB\n")]
    refusal(*arguments)
    Path("model.json").unlink()
    write("few.txt", "We/PRON fish/NOUN\n")
    assert "other inputs (tagged)" in refusal(*arguments, "--resume")
    write("few.txt", "We/PRON fish/VERB\n")
    run(*arguments, "--resume")
    assert Path("model.json").read_text() == run(*arguments, "-o", "-")


@needs_posix
def test_a_log_is_written_like_any_other_output():
    run(*EM, "--log", "plain")
    run(*EM, "--log", "log.gz")
    os.mkfifo("pipe")
    piped = []
    reader = threading.Thread(target=lambda: piped.append(Path("pipe").read_bytes()))
    reader.start()
    run(*EM, "--log", "pipe")
    reader.join()
    write("all", "earlier\n")
    with Path("all").open("ab") as stream:
        subprocess.run([*PROGRAM, *map(str, EM), "-q", "--log", "/dev/stdout"], stdout=stream, check=True)
    log = Path("plain").read_bytes()
    assert len(json_lines(log.decode())) == 4
    assert [gzip.decompress(Path("log.gz").read_bytes()), *piped, Path("all").read_bytes()] == [
        log,
        log,
        b"earlier\n" + log,
    ]


@needs_posix
@pytest.mark.parametrize("redirection", ["2>&-", "2>&1 >/dev/null | true; cat model.json"])
def test_stderr_may_be_closed_or_cut(redirection):
    command = " ".join(map(str, [*PROGRAM, *EM, *["-o -"] * (redirection == "2>&-"), redirection]))
    assert json.loads(subprocess.check_output(command, shell=True))["format"] == "hmmtag"


def test_outputs_that_cannot_be_written_are_refused_first(toy_model, monkeypatch):
    assert "name too long" in refusal(*EM, "-o", "m" * 250)
    Path("model.json").chmod(0o444)
    assert "read-only" in refusal(*EM)

    def denied(*_, **__):
        raise PermissionError(13, "Permission denied")

    with monkeypatch.context() as patch, pytest.raises(hmmtag.HmmtagError, match="Permission denied"):
        patch.setattr(Path, "stat", denied)
        toy_model.save("locked/model.json")


def test_words_and_tags_stay_text():
    corpus = write("in.txt", "a\x1b[2J/=SUM(1) b/-LRB-\n")
    messages = attempt("train-supervised", corpus, "--lexicon", write("lex.tsv", "a\x1b[2J\t-LRB-\n")).stderr
    assert "\x1b" not in messages and r"a\x1b[2J" in messages
    run("train-supervised", corpus)
    run("tag", write("in.csv", "word,tag\na\x1b[2J,X\nb,X\n"), "-o", "out.csv")
    assert Path("out.csv").read_text().split()[1:] == ["a\x1b[2J,X,'=SUM(1)", "b,X,'-LRB-"]
    assert run("lexicon", "out.csv", "--tag-column", 3).split()[1] == "=SUM(1)"


@pytest.mark.parametrize(
    "arguments",
    [
        ["lexicon", "in.txt", "--threads", 2],
        ["train-supervised", "in.txt", "--tag-column", 3],
        ["tag", "in.txt", "--word-column", 2],
        ["tag", "in.txt", "--lexicon-format", "lefff"],
        ["score", "in.txt", "--predicted", "in.txt", "--decoder", "filter"],
        ["train-em", "in.txt", "--tagged", "in.txt", "--seed", 0],
    ],
    ids=lambda arguments: arguments[-2],
)
def test_an_idle_option_is_named(toy_model, arguments):
    write("in.txt", TOY_SLASH)
    assert f"{arguments[-2]} is ignored" in attempt(*arguments).stderr


def test_models_with_swapped_emissions_differ_in_signature():
    tables = json.loads(ICE_CREAM.read_text())
    swapped = tables | {"emissions": dict(zip("HC", reversed(tables["emissions"].values()), strict=True))}
    assert len({typed(**model).score([["1"]]).signature for model in (tables, swapped)}) == 2


def test_a_users_matplotlib_settings_change_nothing(toy_model):
    plain = run("report", "-o", "-")
    write("matplotlibrc", "text.usetex: True\nfont.size: 40\naxes.formatter.use_mathtext: True\n")
    assert run("report", "-o", "-") == plain


def test_a_tagger_is_a_backoff_for_nltk(toy_model):
    from nltk.tag import UnigramTagger

    assert UnigramTagger(model={"they": "X"}, backoff=toy_model).tag(["they", "fish"]) == [("they", "X"), ("fish", "V")]


def test_a_pickle_of_the_first_release_opens(toy_model):
    state = pickle.dumps({"model": to_document(toy_model._model, exact=True), "lexicon": None}, 0)[:-1]
    assert pickle.loads(b"chmmtag.tagger\nTagger\n)\x81" + state + b"b.").tag(["they", "fish"]) == TOY[2]


@pytest.mark.usefixtures("toy_model")
def test_the_file_behind_stdin_is_an_input():
    with Path(write("in.txt", "they fish\n")).open() as stdin:
        done = subprocess.run([*PROGRAM, "tag", "-o", "in.txt"], stdin=stdin, capture_output=True, text=True)
    assert "in.txt: is also an input" in done.stderr
    assert Path("in.txt").read_text() == "they fish\n"


def test_a_file_that_only_the_recipe_names_is_an_input():
    entries = "they\tP\nfish\tN\nfish\tV\nthe\tD\n"
    run("train-em", write("in.txt", "they fish the fish\n" * 5), "--lexicon", write("list.json", entries))
    assert "list.json: is also an input" in refusal(
        "review", "in.txt", "--apply", write("fix.tsv", "fish\tN\n"), "-o", "list.json", "--force"
    )
    assert Path("list.json").read_text() == entries


@pytest.mark.parametrize("command", [["train-supervised"], ["train-em", "--states", 2]])
@pytest.mark.parametrize("name", ["a.conllu", "a.txt.gz"])
def test_a_model_replaces_only_a_model(command, name):
    content = gzip.compress(TOY_SLASH.encode()) if name.endswith(".gz") else TOY_SLASH.encode()
    assert "is not a model" in refusal(*command, write("b.txt", TOY_SLASH), "-o", write(name, content))
    assert Path(name).read_bytes() == content
    Path(name).write_bytes(b"")
    for _ in range(2):
        run(*command, "b.txt", "-o", name)
    assert hmmtag.load(name).tags


@pytest.mark.usefixtures("toy_model")
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_an_untagged_document_is_replaced_only_by_force(encoding):
    edition = '<TEI xmlns="http://www.tei-c.org/ns/1.0"><text><body><p>they fish</p></body></text></TEI>'
    write("old.xml", edition.encode(encoding))
    for stdin in ("", "they fish\n"):
        assert "old.xml: is not tagged text" in refusal("tag", "-o", "old.xml", stdin=stdin)
    assert Path("old.xml").read_text(encoding) == edition
    run("tag", write("new.xml", edition), "-o", "old.xml", "--force")
    assert "<w " in Path("old.xml").read_text()


@pytest.mark.usefixtures("toy_model")
def test_a_name_that_belies_the_output_is_refused():
    assert "is named as a workbook" in refusal("explain", "they", "fish", "-o", "trellis.xlsx")
    assert "is named as XML" in attempt("tag", "-o", "tagged.xml", stdin="they fish\n").stderr


def test_the_table_of_an_impossible_sentence_says_so():
    assert "probability zero" in attempt("explain", "-m", ICE_CREAM, 3, 1, 4, "-o", "trellis.csv").stderr
    assert not attempt("explain", "-m", ICE_CREAM, 3, 1, 3, "-o", "trellis.csv").stderr
