"""In apertium-tagger's place: in a real mode, as a server, and on what other tools really write."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from helpers import attempt, json_lines, refusal, run, write

from hmmtag.common.compound_tags import CompoundTag

TAGGER = Path(sys.executable).with_name("hmmtag-apertium")
MODE = Path("/usr/share/apertium/modes/cat-spa.mode")
STREAM = "^the/the<det>$ ^dog/dog<n><sg>$ ^walks/walk<n><pl>/walk<v><p3>$^./.<sent>$\n"
CATALAN = "La casa és gran. El gat dorm al jardí. Les dones canten."
CATALAN += " El nen menja una poma. La porta és blanca. Les dones fan pa.\n"


def piped(command, text):
    return subprocess.run(
        command, shell=True, input=text, capture_output=True, text=True, check=True, timeout=60
    ).stdout


@pytest.mark.skipif(not (MODE.exists() and shutil.which("lrx-proc")), reason="Apertium is not installed")
def test_a_real_mode_translates_as_it_does_with_apertiums_own_tagger():
    mode = MODE.read_text()
    run("train-em", "-", stdin=piped(mode.partition("| apertium-tagger")[0], CATALAN * 5))
    Path("modes").mkdir()
    ours = re.sub(r"apertium-tagger (.*?)'\S+\.prob'", rf"{TAGGER} \1'{Path('model.json').resolve()}'", mode)
    write("modes/cat-spa.mode", ours)
    text = "La casa és blanca. Les dones fan pa.\n"
    assert piped("apertium -d . cat-spa", text) == "La casa es blanca. Las mujeres hacen pan.\n"
    for options, given in [("-f html", "<p>La <b>casa</b> és blanca.</p>"), ("-z", text), ("-a", "La casa és gran.\n")]:
        assert piped(f"apertium -d . {options} cat-spa", given) == piped(f"apertium {options} cat-spa", given) != ""


@pytest.fixture
def _model():
    run("train-em", write("train.txt", STREAM * 3))


@pytest.mark.usefixtures("_model")
@pytest.mark.parametrize("fault", [b"^a/b<n>", b"^a/b<n$", b"^\xff/b<n>$", b"[a", "½ ★".encode(), b""])
def test_a_bad_request_passes_through_and_harms_no_other(fault):
    requests = b"^dog/dog<n><sg>$\0" + fault + b"\0^the/the<det>$\0"
    done = subprocess.run(
        [TAGGER, "-z", "-g", "model.json"], input=requests, capture_output=True, check=True, timeout=60
    )
    assert done.stdout == b"^dog<n><sg>$\0" + fault + b"\0^the<det>$\0"
    assert (b"passed through" in done.stderr) == (fault[:1] in (b"^", b"["))


@pytest.mark.usefixtures("_model")
def test_files_and_long_options_are_taken_in_any_order():
    subprocess.run([TAGGER, "model.json", "--mark", "train.txt", "-gp", "out.txt"], check=True, timeout=60)
    assert re.match(r"\^the/the<det>\$ \^dog/dog<n><sg>\$ \^=walks/walk<", Path("out.txt").read_text())


@pytest.mark.usefixtures("_model")
def test_a_servers_format_is_undecided_until_a_word_comes():
    with subprocess.Popen(
        [sys.executable, "-m", "hmmtag", "tag", "-qz"], stdin=subprocess.PIPE, stdout=subprocess.PIPE
    ) as server:
        server.stdin.write(b"<p>\n\0")
        server.stdin.flush()
        assert server.stdout.read(5) == b"<p>\n\0"
        answer, _ = server.communicate(b'"<dog>"\n\t"dog" det\n\t"dog" n sg\n\0', timeout=60)
    assert answer.count(b'"dog"') == 1


def read_back(stream):
    return json_lines(run("tag", write("in.txt", stream), "--output-format", "jsonl", "--lemmas"))


@pytest.mark.usefixtures("_model")
def test_traces_weights_and_quoted_tags_are_no_part_of_a_tag():
    noise = (
        'SETPARENT:2 ADDRELATIONS(a,b):7:name ADDCOHORT-AFTER:3 ENCL:1 co&typo "<a dog>" "d g"MIDTAPE <W:1.5> ~0.5~ @X'
    )
    (row,) = read_back(
        f'"<dog>"\n\t"dog" n {noise} sg\n"<\\">"\n\t"\\"" det\t0.25\n"<zorp>"\n\t"zorp" ? @X\n"<b>"\n\t"b" ??\n'
    )
    assert (row["words"][1], row["tags"][:2], row["lemmas"][1]) == ('"', ["<n><sg>", "<det>"], '"')
    assert "?" not in "".join(row["tags"])
    assert read_back("^dog/dog<n><sg>~1.5~$\n")[0]["lemmas"] == ["dog"]


@pytest.mark.usefixtures("_model")
@pytest.mark.parametrize("weights", [("<W:2.5>", "<W:0.5>"), ("~2.5~", "~0.5~")])
def test_the_lighter_reading_wins_among_those_of_one_tag(weights):
    assert read_back("^dog/dog<n><sg>{}/dogge<n><sg>{}$\n".format(*weights))[0]["lemmas"] == ["dogge"]


@pytest.mark.usefixtures("_model")
@pytest.mark.parametrize(
    ("template", "sentences"),
    [
        ("{a}\n{b}\n{a}\n\n{b}\n", ["a b a", "b"]),
        ("{a}: \n{b}:\\n\\n\n{a}:\\n\n{b}", ["a b", "a b"]),
        ('"<s>"\n{a}{b}"</s>"\n"<<s>>"\n{a}"<</s>>"\n{b}', ["a b", "a", "b"]),
        ("{a}<STREAMCMD:IGNORE>\n{b}<STREAMCMD:RESUME>\n{a}", ["a a"]),
        ('\t"stray" n\n{a}"<open\n\t"\n{b}', ["a b"]),
    ],
)
def test_cohorts_make_the_sentences_that_their_writers_mean(template, sentences):
    stream = template.format(a='"<a>"\n\t"a" det\n', b='"<b>"\n\t"b" n sg\n')
    assert [" ".join(row["words"]) for row in read_back(stream)] == sentences
    assert run("tag", "in.txt") == stream


@pytest.mark.usefixtures("_model")
@pytest.mark.parametrize("lines", ['\t"de" pr\n\t\t"o" det\n', '\t"o" det\n\t\t"de" pr\n'])
def test_the_form_shows_the_order_of_sub_readings(lines):
    (row,) = read_back(f'"<do>"\n{lines}')
    assert (row["tags"], row["lemmas"]) == (["<pr>+<det>"], ["de+o"])


@pytest.mark.usefixtures("_model")
def test_blanks_are_text_in_conllu():
    stream = '^the/the<det>$[ <b>]"^dog/dog<n><sg>$^./.<sent>$" \\[^dog/dog<n><sg>$\n'
    assert re.findall("# text = (.*)", run("tag", "--output-format", "conllu", stdin=stream)) == ['the "dog."', "[dog"]


def test_gold_is_learnt_around_undecided_words_and_a_stray_line():
    gold = "^the/the<det>$ ^dog/dog<n>$ ^walks/walk<v>$^./.<sent>$\n" * 2
    write("gold.txt", f"{gold}^a/b<n> oops\n{gold}{STREAM}")
    assert "gold.txt:3" in refusal("train-supervised", "gold.txt")
    said = attempt("train-supervised", "gold.txt", "--skip-bad").stderr
    assert "20 tokens" in said and "1 token without a tag" in said and "the first at gold.txt:3" in said


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("the\tthe+Det\t0.0\n\nwalks\twalk+N+Pl\t1.5\nwalks\twalk+V+Sg3\t2.0\n\n", "cg-conv -f"),
        ("talo\t[WORD_ID=talo][UPOS=NOUN]\t0,000000\n\n", "Omorfi"),
        ("[0,1,Mam,mama,subst:pl:gen:f,_,_\n 0,1,Mam,mieć,fin:sg:pri:imperf,_,_]\n", "Morfeusz"),
        ("Мама{мама=S,жен,од=им,ед}мыла{мыть=V,несов=прош|мыло=S,сред=род}\n", "Mystem"),
        ("Dogs -X- _ NOUN\nbark -X- _ VERB\nloudly -X- _ ADV\n\n", "--tag-column"),
        (
            "".join(f"{n}\t_\t_\t{tag}\t_\t_\t0\tdep\t_\t_\n" for n, tag in enumerate("ABC", 1)) + "\n",
            "every word is _",
        ),
    ],
)
def test_files_that_would_give_a_useless_model_are_refused(content, cause):
    assert cause in refusal("train-supervised", write("in.txt", content * 9))


@pytest.mark.parametrize(
    ("tag", "category"), [("<N><Prop><Sg>", "Prop"), ("<Ex/V><TV><Der/NomAg><N><Sg>", "N"), ("N;IN+ESS;SG", "N")]
)
def test_the_category_of_other_tools_tags(tag, category):
    assert CompoundTag.of(tag).category == category
