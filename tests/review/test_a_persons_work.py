"""Answers live in a person's own files, and no sequence of commands loses one or gives it away."""

import csv
import gzip
import json
import os
import random
import shutil
import stat
import subprocess
from pathlib import Path

import pytest
from helpers import PROGRAM, ROOT, attempt, refusal, run, write
from saved import Saved, stopped_at

import hmmtag
from hmmtag.reading.checked import read_checked
from hmmtag.reading.lexicons import LexiconReading

NOUNS = ["dog", "cat", "bird", "fox", "hen", "owl", "ant", "bee"]
SENTENCES = [f"the {one} sees a {other} ." for one in NOUNS for other in NOUNS if one != other]
LEXICON = "the\tDET\na\tDET\nsee\tVERB\nsleep\tVERB\n" + "".join(f"{noun}\tNOUN\n" for noun in NOUNS[:6])
TRAIN = "train-em", "raw.txt", "--lexicon", "lex.tsv"
V4 = ROOT / "tests" / "fixtures" / "v4"


@pytest.fixture(autouse=True)
def _model():
    hmmtag.train_em(write("raw.txt", "\n".join(SENTENCES) + "\n"), lexicon=write("lex.tsv", LEXICON)).save("model.json")


def rows_of(name):
    with Path(name).open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def save(name, rows):
    with Path(name).open("w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, rows[0])
        writer.writeheader(), writer.writerows(rows)
    return name


def filled_sheet(name="sheet.csv", count=3, tag="PROPN"):
    """Each sentence's second word gets the tag. Return the sheet's rows."""
    run("review", "raw.txt", "--sentences", count, "-o", name)
    rows = [row | {"tag": tag * (row["token_id"] == "2")} for row in rows_of(name)]
    save(name, rows)
    return rows


def checked(name="checked.csv"):
    sentences = read_checked(name, {}, ())[0][1] if Path(name).exists() else []
    return [tuple(token[:3] for token in sentence) for sentence in sentences]


def answers(name="fixes.tsv"):
    if not Path(name).exists():
        return {}
    return {word: list(tags) for word, tags in LexiconReading(None, name).build_lexicon((), ["NOUN"]).answers.items()}


def record(name="model.json"):
    return json.loads(Path(name).read_bytes())["training"]


@pytest.mark.parametrize("seed", range(3))
def test_no_sequence_of_commands_loses_an_answer_or_changes_an_input(seed):
    rng = random.Random(seed)
    inputs = {name: Path(name).read_bytes() for name in ("raw.txt", "lex.tsv")}
    sentences, words = set(), {}

    def existing(*patterns):
        return sorted(str(path) for pattern in patterns for path in Path().glob(pattern))

    def check_sentences():
        name = rng.choice(["a.csv", "b.csv"])
        if attempt("review", "raw.txt", "--sentences", 1, "-o", name).returncode == 0:
            rows = rows_of(name)
            rows[1]["tag"] = "PROPN"
            if attempt("review", "raw.txt", "--apply", save(name, rows)).returncode == 0:
                sentences.add(tuple((row["word"], row["tag"] or row["guess"], "") for row in rows))

    def answer():
        word, tag = rng.choice(NOUNS), rng.choice(["NOUN", "VERB"])
        if (
            attempt("review", "raw.txt", "--apply", write("q.csv", f"word,tags,guess\n{word},{tag},DET\n")).returncode
            == 0
        ):
            words[word] = [tag]

    def train():
        named = {"checked.csv": "--checked", "fixes.tsv": "--corrections"}
        chosen = [word for name in existing(*named) if rng.random() < 0.6 for word in (named[name], name)]
        attempt(*TRAIN, *chosen, "-o", rng.choice(["model.json"] * 3 + existing("*")))

    def tag():
        attempt("tag", "raw.txt", "-o", rng.choice(["out.txt", *existing("*")]))

    def delete():
        Path(rng.choice(existing("?.csv", "model.json") or ["none"])).unlink(missing_ok=True)

    for step in [check_sentences, answer, *rng.choices([check_sentences, answer, train, train, tag, delete], k=12)]:
        step()
        assert sentences <= set(checked()) and words == answers(), step.__name__
        assert inputs == {name: Path(name).read_bytes() for name in inputs}
    assert sentences and words


def test_training_stops_rather_than_drop_answers_and_names_the_options():
    filled_sheet()
    run("review", "raw.txt", "--apply", "sheet.csv", "--apply", write("q.csv", "word,tags,guess\nant,VERB,NOUN\n"))
    before = Path("model.json").read_bytes()
    for command in (TRAIN, ("train-supervised", write("gold.txt", "the/DET dog/NOUN\n"))):
        message = refusal(*command)
        assert (
            "3 checked sentences and 1 answer" in message and "--checked checked.csv --corrections fixes.tsv" in message
        )
    with pytest.raises(hmmtag.HmmtagError, match="3 checked sentences"):
        hmmtag.train_em("raw.txt", lexicon="lex.tsv").save("model.json")
    assert Path("model.json").read_bytes() == before

    run(*TRAIN, "--checked", "checked.csv", "--corrections", "fixes.tsv")
    assert Path("model.json").read_bytes() == before
    run(*TRAIN, "--checked", "checked.csv", "--corrections", write("fixes.tsv", "bee\tNOUN\n"))  # it was edited
    run(*TRAIN, "--force")
    assert "answers" not in record()


def test_a_sheet_of_questions_may_reuse_a_name_and_a_later_answer_replaces_an_earlier():
    for line in ("ant,VERB", "bee,VERB", "ant,NOUN"):
        run("review", "raw.txt", "--apply", write("q.csv", f"word,tags,guess\n{line},DET\n"))
    assert answers() == hmmtag.load("model.json")._model.corrected_entries == {"bee": ["VERB"], "ant": ["NOUN"]}


@pytest.mark.skipif(os.name != "posix", reason="Windows has no such locks")
def test_sheets_that_are_applied_at_once_all_count():
    names = ["a.csv", "b.csv", write("q.csv", "word,tags,guess\nant,VERB,NOUN\n")]
    filled_sheet("a.csv"), filled_sheet("b.csv")
    reviews = [subprocess.Popen([*PROGRAM, "review", "raw.txt", "--apply", name, "-q"]) for name in names]
    assert [review.wait(60) for review in reviews] == [0, 0, 0]
    assert len(checked()) == record()["inputs"]["checked"]["sentences"] == 6
    assert record()["inputs"]["corrections"]["words"] == 1


def test_a_glob_after_apply_is_refused():
    filled_sheet("a.csv"), filled_sheet("b.csv")
    assert "b.csv would be read as raw text" in refusal("review", "raw.txt", "--apply", "a.csv", "b.csv", status=2)


def test_the_advice_names_the_new_model():
    filled_sheet()
    assert "review raw.txt -m new.json" in attempt("review", "raw.txt", "--apply", "sheet.csv", "-o", "new.json").stderr


def test_a_shared_model_keeps_what_it_was_taught_when_its_new_owner_reviews_it():
    rows = filled_sheet(count=8)
    run("review", "raw.txt", "--apply", "sheet.csv")
    Path("checked.csv").unlink()
    done = attempt("review", "raw.txt", "--apply", write("q.csv", "word,tags,guess\nant,NOUN,NOUN\n"))
    assert "checked.csv: had 8 checked sentences" in done.stderr and done.returncode == 0
    assert hmmtag.load("model.json").tag([row["word"] for row in rows[:6]])[1][1] == "PROPN"
    assert "8 checked sentences" in refusal(*TRAIN, "--corrections", "fixes.tsv")


def test_a_namesake_of_a_recorded_file_is_never_read():
    run(*TRAIN, "--tagged", write("gold.txt", "the/DET dog/NOUN\n"))
    write("gold.txt", "Secret/NOUN sleeps/VERB\n"), write("more.txt", "a/DET cat/NOUN\nthe/DET hen/NOUN\n")
    apply = "review", "raw.txt", "--apply", write("q.csv", "word,tags,guess\nant,VERB,NOUN\n")
    assert "give review --tagged gold.txt" in refusal(*apply)
    assert "gold.txt: has changed" in refusal("score", "more.txt", "--cross-validate", 2)
    assert not Path("fixes.tsv").exists()
    run(*apply, "--tagged", "gold.txt")
    assert "Secret" in Path("model.json").read_text()


def test_the_models_own_list_is_no_output():
    write("lex.tsv", "".join(sorted(LEXICON.splitlines(keepends=True)[:5])) + "\n")  # as tagged columns would be
    run(*TRAIN)
    assert "the model was trained on" in refusal("tag", "raw.txt", "-o", "lex.tsv")


def test_inspection_and_cross_validation_work_after_a_review():
    filled_sheet(count=8)
    run("review", "raw.txt", "--apply", "sheet.csv")
    assert "%% sees\t" in run("inspect", "--as-lexicon")
    Path("lex.tsv").unlink()
    assert json.loads(run("score", "checked.csv", "--cross-validate", 2, "--json"))["sentences"] == 8

    run(
        "train-supervised",
        write("gold.txt", "the/DET dog/PROPN sees/VERB a/DET cat/NOUN ./PUNCT\nowls/NOUN\n"),
        "--force",
    )
    run("review", "raw.txt", "--apply", "sheet.csv")
    assert json.loads(run("score", "gold.txt", "--cross-validate", 2, "--json"))["sentences"] == 2


@pytest.mark.parametrize("command", [(*TRAIN, "--force"), TRAIN, ("review", "raw.txt", "--apply", "q.csv")])
@pytest.mark.parametrize(("name", "role"), [("checked", "checked"), ("corrected-lemmas", "corrections")])
def test_a_model_of_format_4_writes_out_its_answers_before_it_is_replaced(name, role, command):
    old = gzip.decompress((V4 / f"{name}.json.gz").read_bytes())
    held, tags = json.loads(old)["training"][role], json.loads(old)["tags"]
    write("model.json", old), write("q.csv", f"word,tags,guess\nant,{tags[0]},X\n")
    done = attempt(*command)
    assert done.returncode == (command == TRAIN) and (Path("model.json").read_bytes() == old) == (command == TRAIN)
    if role == "checked":
        assert [list(map(list, sentence)) for sentence in checked()] == held
    else:
        lines = Path("fixes.tsv").read_text(encoding="utf-8").splitlines()
        assert {"\t".join([word, *cells]) for word, cells in held.items()} <= set(lines)
    assert done.returncode or "held" not in record()


def test_a_copy_of_a_model_of_format_4_still_holds_its_sentences():
    hmmtag.load(V4 / "checked.json.gz").save("copy.json")
    original = json.loads(gzip.decompress((V4 / "checked.json.gz").read_bytes()))
    assert record("copy.json")["held"]["checked"] == original["training"]["checked"]


@pytest.mark.skipif(os.name != "posix", reason="the permissions are POSIX's")
def test_training_without_resume_keeps_a_checkpoint_and_its_own_is_as_private_as_the_model():
    stopped_at(1, "raw.txt", lexicon="lex.tsv")
    earlier = Path(shutil.move("stopped", "model.json.checkpoint")).read_bytes()
    run(*TRAIN)
    assert Path("model.json.checkpoint").read_bytes() == earlier

    Path("model.json").chmod(0o600)
    assert attempt(*TRAIN, "--log", "/dev/full").returncode == 1
    assert Path("model.json.1.checkpoint").read_bytes() == earlier
    assert stat.S_IMODE(Path("model.json.checkpoint").stat().st_mode) == 0o600


def conllu(tokens):
    return "".join(f"{n}\t{word}\t{word}\t{tag}" + "\t_" * 6 + "\n" for n, (word, tag) in enumerate(tokens, 1)) + "\n"


def everything_in(tagger):
    """A model's text, with what it keeps compressed."""
    model = tagger._model
    tagger.save("shared.json")
    packed = [lemmas.rows() for lemmas in (model.lemmas, model.corrected_lemmas) if lemmas]
    packed += [headwords.forms.words for headwords in model.all_headwords]
    return Path("shared.json").read_text() + ascii(packed)


@pytest.mark.parametrize("secret", ["ann.lee@example.org", "https://example.org/annlee", "555-0142-277"])
def test_a_model_holds_no_address_long_number_or_absolute_path(secret):
    text = Path(write("raw.txt", "\n".join([*SENTENCES, f"the dog sees {secret} ."]) + "\n")).resolve()
    gold = [[("the", "DET", "the"), (secret, "X", secret)]]
    columns = write("gold.conllu", conllu([("the", "DET"), ("dog", "NOUN"), ("the", "DET"), (secret, "X")]))
    stream = write("analysed.txt", f"^the/the<det>$ ^dog/dog<n>$ ^{secret.replace('/', '')}/x<url>$\n" * 2)
    for tagger in (
        hmmtag.train_em(text, lexicon=Path("lex.tsv").resolve()),
        hmmtag.train_em(text, lexicon="lex.tsv", checked=gold),
        hmmtag.train_supervised(columns),
        *([hmmtag.train_em(stream)] if "/" not in secret else []),
    ):
        content = everything_in(tagger)
        assert secret not in content and str(Path.cwd()) not in content
    assert hmmtag.train_supervised(columns).tag(["the", secret])[1][1] == "X"


def test_a_text_of_long_numbers_is_refused_rather_than_mangled():
    sentences = [[(f"4000{number}000", "A"), ("40009999", "B")] for number in range(9)]
    with pytest.raises(hmmtag.HmmtagError, match="--textbook"):
        hmmtag.train_supervised(sentences)
    assert hmmtag.train_supervised(sentences, textbook=True).accuracy(sentences) == 1


def test_a_model_from_raw_text_holds_no_pair_with_a_word_that_occurs_once():
    write("raw.txt", "\n".join([*SENTENCES, "the dog sees Zelda ."]) + "\n")
    saved = Saved(hmmtag.train_em("raw.txt", lexicon="lex.tsv"))
    paired = {word for pair in saved.counts("pairs", saved.entries, saved.entries) for word, _ in pair}
    assert "sees" in paired and "Zelda" not in paired


def test_a_moved_project_still_finds_its_files():
    Path("project").mkdir()
    for name in ("raw.txt", "lex.tsv", "model.json"):
        shutil.move(name, "project")
    done = attempt("review", "project/raw.txt", "-m", "project/model.json", "--apply", write("q.tsv", "ant\tVERB\n"))
    assert done.returncode == 0 and "warning" not in done.stderr
    assert record("project/model.json")["files"]["lexicon"] == [{"path": "lex.tsv"}]
    assert record("project/model.json")["answers"]["corrections"][0]["path"] == "../fixes.tsv"
