"""An analyser's streams: what is read, what is chosen, and that all else comes back."""

import json
import random
import re
import select
import shutil
import subprocess
from dataclasses import astuple
from pathlib import Path

import pytest
from helpers import PROGRAM, attempt, json_lines, refusal, run, write

import hmmtag
from hmmtag.api.annotator import Annotator, Questions
from hmmtag.formats.corpora.layout import WriteOptions
from hmmtag.formats.corpora.layouts.table import render
from hmmtag.formats.corpora.options import Tags
from hmmtag.formats.source import streams
from hmmtag.reading.inputs import CorpusFile

TAGGED = (
    "^the/the<det>$ ^can/can<n><sg>$ ^rusts/rust<v><p3>$^./.<sent>$\n"
    "^we/we<prn>$ ^can/can<mod>$ ^saw/saw<v><inf>$^./.<sent>$\n"
    "^we/we<prn>$ ^found/find<v><inf>$^./.<sent>$\n"
)
CAN = "^can/can<mod>/can<n><sg>$"
ANALYSED = (
    f"^the/the<det>$ {CAN} ^rusts/rust<v>$^./.<sent>$\n^we/we<prn>$ {CAN} ^go/go<v>$^./.<sent>$\n"
    "^the/the<det>$ ^tin/tin<n><sg>$ ^rusts/rust<v>$^./.<sent>$\n^we/we<prn>$ ^may/may<mod>$ ^go/go<v>$^./.<sent>$\n"
    "^we/we<prn>$ ^found/found<v>/find<v>$^./.<sent>$\n^we/we<prn>$ ^find/find<v>$ ^Zq/*Zq$^./.<sent>$\n"
)
COHORTS = '"<the>"\n\t"the" det\n"<can>"\n\t"can" mod\n\t"can" n sg\n"<.>"\n\t"." sent\n'
needs_cg = pytest.mark.skipif(not shutil.which("cg-conv"), reason="CG-3 is not installed")


@pytest.fixture
def annotator():
    hmmtag.train_supervised(write("toy.tagged", TAGGED * 5)).save("model.json")
    return Annotator.load("model.json")


def batches(annotator, text, layout="auto"):
    return list(annotator.read(CorpusFile(write("in", text), format=layout), Tags.IGNORED))


def tagged(annotator, text, layout="auto", questions=None, **options):
    answered = (
        (batch, annotator.answer(batch, questions or Questions())[0]) for batch in batches(annotator, text, layout)
    )
    return b"".join(render(batch, answers, None, WriteOptions(**options)) for batch, answers in answered).decode()


def cohorts(annotator, text, layout="auto"):
    return [
        astuple(batch.cohorts.distinct[at])[:3]
        for batch in batches(annotator, text, layout)
        for at in batch.cohorts.ids
    ]


@pytest.mark.parametrize(
    ("unit", "form", "tag", "lemma"),
    [
        (r"a\/b/a\/b<web>", "a/b", "<web>", "a/b"),
        (r"\$/\$<mon>", "$", "<mon>", "$"),
        ("del/de<pr>+el<det><m>", "del", "<pr>+<det><m>", "de+el"),
        ("took out/take<v><past># out", "took out", "<v><past>", "take out"),
        ("C++/C++<np>", "C++", "<np>", "C++"),
        ("nikoka/<s_sg1>koka<v><pres>", "nikoka", "<v><pres><s_sg1>", "koka"),
        ("guoli/guolli<n><Sem/Ani><gen><@OBJ><W:0.5>", "guoli", "<n><gen>", "guolli"),
        ("can/¬can<mod><REMOVE:4>/can<n>", "can", "<n>", "can"),
        ("can<mod>", "can", "<mod>", "can"),
    ],
)
def test_a_reading_has_a_tag_and_a_lemma(annotator, unit, form, tag, lemma):
    assert cohorts(annotator, f"^{unit}$") == [(form, (tag,), (lemma,))]


def test_context_chooses_and_a_tokens_own_readings_bind(annotator):
    assert tagged(annotator, f"^the/the<det>$ {CAN}") == "^the<det>$ ^can<n><sg>$"
    assert tagged(annotator, f"^we/we<prn>$ {CAN}", shows_surface=True) == "^we/we<prn>$ ^can/can<mod>$"
    assert tagged(annotator, "^the/the<det>$ ^can/can<mod>/can<v><p3>$").endswith(("<mod>$", "<p3>$"))


def test_a_new_tag_of_a_new_word_is_decided_as_its_nearest(annotator):
    unit = "^tins/tin<mod><neg>/tin<n><pl>$"
    assert tagged(annotator, f"^the/the<det>$ {unit} ^rusts/rust<v><p3>$").split()[1] == "^tin<n><pl>$"
    assert tagged(annotator, f"^we/we<prn>$ {unit} ^saw/saw<v><inf>$").split()[1] == "^tin<mod><neg>$"


def test_readings_of_one_tag_are_decided_by_their_lemmas(annotator):
    assert tagged(annotator, "^found/found<v><inf>/find<v><inf>$") == "^find<v><inf>$"
    assert tagged(annotator, "^fyndeth/fynd<v><inf>/find<v><inf>$") == "^find<v><inf>$"


def test_probabilities_are_the_posteriors_and_the_chosen_reading_is_first(annotator):
    text = f"^the/the<det>$ {CAN} ^Zq/*Zq$"
    found = tagged(annotator, text, questions=Questions(probabilities=True, confidence=True), keeps_readings=True)
    shares = re.fullmatch(r"\S+ \^can/can<n><sg><P:(\d+)><C:\d+>/can<mod><P:(\d+)>\$ \^Zq/\*Zq\$", found)
    assert int(shares[1]) > int(shares[2])
    assert int(shares[1]) + int(shares[2]) == 100


def test_cohorts_keep_their_sub_readings_removed_readings_and_text(annotator):
    modal, noun = '\t"can" mod @X\n\t\t"x" pre\n', '\t"can" n sg <W:1>\n'
    text = ('<p>\n"<the>"\n\t"the" det\n: \n"<can>" static\n{};\t"can" v REMOVE:3\n{}\n"<Zq>"\n\t"Zq" ?\n').format
    assert tagged(annotator, text(modal, noun)) == text("", noun)
    assert tagged(annotator, text(modal, noun), keeps_readings=True) == text(noun, modal)
    assert cohorts(annotator, text(modal, noun))[1:] == [
        ("can", ("<pre>+<mod>", "<n><sg>"), ("x+can", "can")),
        ("Zq", (), ()),
    ]


def random_apertium(rng):
    """A stream, and a pattern of what tagging may make of it."""
    blanks = ["", " ", "\n", "\n\n", "\r\n", "\0", "[]", "[<a b='\\]^x$'>\n]", "[[t:b:1]]", "\\^", "\\[", " é ", "^$"]
    readings = ["can<mod>", "can<n><sg>", "a\\/b<web>", "\\$<n>", "want<v>+to<pr># go", "<pre>ñ<v>", ".<sent>"]
    text = pattern = ""
    for _ in range(rng.randint(0, 40)):
        blank, offered = rng.choice(blanks), rng.sample(readings, rng.randint(0, 3)) or ["*Zq"]
        text += blank + "^" + "/".join([rng.choice(["can", "a\\/b", "ñ ñ", "."]), *offered]) + "$"
        pattern += re.escape(blank + "^") + f"(?:{'|'.join(map(re.escape, offered))})\\$"
    end = rng.choice(blanks)
    return text + end, pattern + re.escape(end)


def random_cg(rng):
    blanks = ["", "", "\n", "<p>\n", ": é\n", "\0", "<STREAMCMD:FLUSH>\n", '; "<gone>"\n;\t"gone" n\n']
    readings = ['\t"can" mod\n', '\t"can" n sg @X\r\n', '\t"to" pr\n\t\t"want" v\n', '\t""" quot\n', '\t"." sent\n']
    text = pattern = ""
    for _ in range(rng.randint(0, 40)):
        head = rng.choice(blanks) + rng.choice(['"<can>"\n', '"<ñ ñ>" x\n', '"<>>"\n', '"<.>"\r\n'])
        offered = rng.sample(readings, rng.randint(0, 3))
        text += head + "".join(offered)
        pattern += re.escape(head) + f"(?:{'|'.join(map(re.escape, offered))})"
    return text, pattern


@pytest.mark.parametrize(("layout", "generate"), [("apertium", random_apertium), ("cg", random_cg)])
def test_all_but_the_choice_comes_back_however_the_bytes_arrive(annotator, monkeypatch, layout, generate):
    for seed in range(40):
        rng = random.Random(seed)
        text, pattern = generate(rng)
        whole, lines = tagged(annotator, text, layout), [n for b in batches(annotator, text, layout) for n in b.lines]
        assert re.fullmatch(pattern, whole), seed
        with monkeypatch.context() as patch:
            patch.setattr(streams, "_FIRST_BYTES", 16)
            patch.setattr(streams, "CHUNK_BYTES", rng.randint(1, 30))
            patch.setattr(streams.ByteStream, "_next_size", lambda _: streams.CHUNK_BYTES)
            assert tagged(annotator, text, layout) == whole, seed
            assert [line for batch in batches(annotator, text, layout) for line in batch.lines] == lines


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (TAGGED + "^we/we<prn> ", r"in:4: the unit '\^we/we<prn> ' is not closed by \$"),
        (TAGGED + "^we/we<prn> " + TAGGED, r"in:4: the unit .* is not closed by \$"),
        (TAGGED + "\n[<p>" + TAGGED, r"in:5: the superblank .* is not closed by \]"),
        (TAGGED + "^we/we<prn$", "in:4: a tag in the reading 'we<prn' is not closed by >"),
        (TAGGED + "^we/$", "in:4: the unit .* has an empty reading"),
        (TAGGED + "\\", "in:4: the stream ends with a backslash"),
        ((TAGGED * 20_000).encode() + b"^\xff/x<n>$", "in:60001: the byte 0xff is not valid utf-8"),
    ],
    ids=range(7),
)
def test_a_malformed_unit_gets_its_line_and_cause(annotator, text, message):
    with pytest.raises(hmmtag.HmmtagError, match=message):
        batches(annotator, text)


@pytest.mark.parametrize("line", ['"<we\n', '\t"we prn\n'])
def test_a_line_that_cg3_takes_for_text_comes_back_as_it_is(annotator, line):
    assert line in tagged(annotator, COHORTS + line)


@pytest.mark.parametrize(
    "text", ["x^2/y$ costs 5$\n", 'He said\n"<sic>"\nand left\n', "a ^b/c<d>$ is how a unit looks\n"]
)
def test_other_text_is_not_taken_for_a_stream(annotator, text):
    assert not any(batch.cohorts for batch in batches(annotator, text))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    "text", ["^café/café<n>$ ^crème/crème<n>$\n", '"<café>"\n\t"café" n\n"<crème>"\n\t"crème" n\n']
)
def test_a_stream_in_another_encoding(annotator, text, encoding):
    assert [form for form, _, _ in cohorts(annotator, text.encode(encoding))] == ["café", "crème"]


def test_train_em_needs_no_lexicon_and_learns_lemmas():
    run("train-em", "-", stdin=ANALYSED * 9)
    found = run("tag", stdin=f"^the/the<det>$ {CAN}^./.<sent>$ ^we/we<prn>$ {CAN} ^found/found<v>/find<v>$")
    assert found == "^the<det>$ ^can<n><sg>$^.<sent>$ ^we<prn>$ ^can<mod>$ ^find<v>$"
    rows = [line.split("\t") for line in run("tag", "--output-format", "conllu", stdin=ANALYSED).splitlines()]
    assert [row[2] for row in rows if row[1:2] in (["found"], ["Zq"])] == ["find", "Zq"]
    assert "<n><sg>" in run("explain", stdin=ANALYSED)
    assert "needs at least one of --lexicon" in refusal("train-em", write("plain.txt", "we can go\n"), status=2)
    assert "has several readings" in refusal("train-supervised", write("raw", CAN * 9 + ANALYSED))


def test_what_a_grammar_left_teaches_the_tokens_that_it_left_alone():
    for kept, other in (("<a>", "<b>"), ("<b>", "<a>")):
        text = (
            f"^x/x{kept}$^./.<sent>$\n" * 20
            + "^x/x<a>/x<b>$^./.<sent>$\n^y/y<a>$^./.<sent>$\n^z/z<b>$^./.<sent>$\n" * 3
        )
        hmmtag.train_em(write("raw", text)).save("model.json")
        assert tagged(Annotator.load("model.json"), f"^x/x{other}/x{kept}$") == f"^x{kept}$"


def test_an_answer_about_a_word_rules_its_other_readings_out():
    hmmtag.train_em(write("raw", ANALYSED * 9), corrections={"can": ["<mod>"]}).save("model.json")
    annotator = Annotator.load("model.json")
    assert tagged(annotator, f"^the/the<det>$ {CAN}") == "^the<det>$ ^can<mod>$"
    answers, _ = annotator.answer(batches(annotator, CAN)[0], Questions(probabilities=True))
    assert answers.reading_probabilities[0][1] == 0
    assert tagged(annotator, "^can/can<n><sg>$") == "^can<n><sg>$"


def test_a_gold_tag_that_is_no_longer_offered_teaches_its_nearest():
    gold = write("gold", "^we/we<prn>$ ^can/can<n><old>$^./.<sent>$\n" * 30)
    hmmtag.train_em(write("raw", ANALYSED * 2), tagged=gold).save("model.json")
    annotator = Annotator.load("model.json")
    assert "<n><old>" not in annotator.model.tags
    assert tagged(annotator, f"^we/we<prn>$ {CAN}") == "^we<prn>$ ^can<n><sg>$"


@pytest.mark.usefixtures("annotator")
def test_score_counts_unoffered_readings_apart():
    write("gold", "^the/the<det>$ ^can/can<mod>$ ^Zq/*Zq$ ^x/x<old>$ ^x/y<n><new>$ ^x/z<old>$ ^the/the<det>$\n")
    write("offered", f"^the/the<det>$ {CAN} ^Zq/*Zq$ ^x/y<n><new>$ ^x/y<n><new>$ ^x/y<n><new>$ ^the/the<det>$\n")
    score = json.loads(run("score", "gold", "--readings", "offered", "--json"))
    assert (score["unoffered_tokens"], score["tagged_tokens"], score["accuracy"]) == (2, 4, 0.75)
    assert score["lemma_accuracy"] == 1
    assert "accuracy" not in json.loads(run("score", "offered", "--json"))
    assert "must have the same tokens" in refusal("score", "gold", "--readings", "toy.tagged")


@pytest.mark.usefixtures("annotator")
def test_the_streams_options_are_refused_elsewhere():
    assert "are for an analyser's stream" in refusal("tag", "--keep-readings", stdin="we can\n", status=2)
    assert "no place for" in attempt("tag", "--nbest", 2, stdin=CAN).stderr


@pytest.mark.usefixtures("annotator")
def test_each_null_is_answered_before_the_next_request():
    exchanges = [
        ("", ""),
        (f"^the/the<det>$ {CAN}", "^the<det>$ ^can<n><sg>$"),
        ("[x]", "[x]"),
        (CAN[:13] + "$", "^can<mod>$"),
    ]
    with subprocess.Popen([*PROGRAM, "tag", "-z"], stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0) as process:
        for request, answer in exchanges:
            process.stdin.write(request.encode() + b"\0")
            got = b""
            while not got.endswith(b"\0") and select.select([process.stdout], [], [], 60)[0]:
                got += process.stdout.read(999) or b"the process ended\0"
            assert got == answer.encode() + b"\0"


def piped(command, text):
    return subprocess.run(command, shell=True, input=text.encode(), capture_output=True, check=True).stdout.decode()


@needs_cg
def test_both_streams_say_the_same_as_cg_conv_converts_them(annotator):
    text = ANALYSED + "^del/de<pr>+el<det><m>/del<np>$ ^took out/take<v><past># out$\n"
    converted = piped("cg-conv --in-apertium --out-cg", text)
    assert [cohort[:2] for cohort in cohorts(annotator, converted)] == [
        cohort[:2] for cohort in cohorts(annotator, text)
    ]
    chosen = piped("cg-conv --in-cg --out-apertium", tagged(annotator, converted))
    assert cohorts(annotator, chosen)[:-1] == cohorts(annotator, tagged(annotator, text, shows_surface=True))[:-1]


@pytest.mark.parametrize("seed", range(3))
def test_the_quick_reading_of_a_plain_unit_is_the_careful_one(seed, monkeypatch):
    from hmmtag.formats import _scan
    from hmmtag.formats.corpora.streams.apertium import Apertium

    rng, pieces = random.Random(seed), [*["a", "é", "<n>", "<p-3>", "/b<v>"] * 6, *" /+#¬*\t\xa0", "<@x>", "<>", "\\/"]
    texts = ["^a/b" + "".join(rng.choices(pieces, k=rng.randint(1, 6))) + "$" for _ in range(3000)]
    quick = {text: Apertium().unit(text) for text in texts if _scan.plain_unit(text)}
    monkeypatch.setattr(_scan, "plain_unit", lambda text: None)
    assert len(quick) > 100
    for text, unit in quick.items():
        careful = Apertium().unit(text)
        assert (astuple(unit.cohort), unit.head, unit.readings) == (
            astuple(careful.cohort),
            careful.head,
            careful.readings,
        )


def test_the_advice_after_training_on_a_pipe_can_be_followed():
    advice = attempt("train-em", "-", stdin=ANALYSED * 5).stderr
    assert "hmmtag review FILE --sentences" in advice
    run("review", write("FILE", ANALYSED * 5), "--sentences", 1, "-o", "sheet.csv")
    assert Path("sheet.csv").stat().st_size


def test_readings_of_one_tag_share_its_posterior_and_sent_ends_a_sentence():
    stream = "^saw/see<v>/saw<v>/saw<n>$ ^it/it<prn>$^;/;<sent>$ ^it/it<prn>$ ^saw/see<v>$\n"
    run("train-em", write("in.txt", stream * 3))
    marked = run("tag", "--probabilities", "--keep-readings", stdin=stream)
    shares = [int(share) for share in re.findall(r"<P:(\d+)>", marked.partition("$")[0])]
    assert len(shares) == 3 and len(set(shares)) < 3 and abs(sum(shares) - 100) <= 2
    assert [row["words"] for row in json_lines(run("tag", "--output-format", "jsonl", stdin=stream))] == [
        ["saw", "it", ";"],
        ["it", "saw"],
    ]
