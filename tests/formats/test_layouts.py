"""Corpora as other tools write them, and what tagging gives back."""

import json
from pathlib import Path

import pytest
from helpers import attempt, json_lines, refusal, run, write

import hmmtag
from hmmtag.formats.corpora.options import ReadOptions, Tags
from hmmtag.reading.corpora import Reading

WANTED = [[("Dogs", "N"), ("bark", "V")], [("Cats", "N"), ("sleep", "V")]]
LAYOUTS = {
    "vertical": '<doc id="a 1">\n<s>\nDogs\tN\n<g/>\nbark\tV\n</s>\n<s n="2">\nCats\tN\nsleep\tV\n</s>\n</doc>\n',
    "own elements": "<seg>\nDogs N\nbark V\n</seg>\n<seg>\nCats N\nsleep V\n</seg>\n",
    "markup around slashes": "<p>\nDogs/N bark/V\n</p>\n<p>\nCats/N sleep/V\n</p>\n",
    "inline markup": "<s> Dogs/N bark/V </s>\n<s> Cats/N sleep/V </s>\n",
    "plus": "# global.columns = FORM LEMMA UPOS\nDogs\td\tN\nbark\tb\tV\n\nCats\tc\tN\nsleep\ts\tV\n\n",
    "comments": "# id = 1\n# text = Dogs bark\nDogs\tN\nbark\tV\n\n# id = 2\nCats\tN\nsleep\tV\n",
    "equals": "Dogs=N bark=V\nCats=N sleep=V\n",
    "bar": "Dogs|N bark|V\nCats|N sleep|V\n",
    "underscores": "Dogs__N bark__V\nCats__N sleep__V\n",
    "angles": "Dogs<N> bark<V>\nCats<N> sleep<V>\n",
    "penn": "=========\n\n[ Dogs/N ]\nbark/V\n\n=========\n\n[ Cats/N ]\nsleep/V\n",
    "trees": "( (S (NP (N Dogs))\n  (VP (V bark) (-NONE- *))) )\n(S (N Cats) (V sleep))\n",
    "mecab": "Dogs\tN,a,*,dog\nbark\tV,b,*,bark\nEOS\nCats\tN,a,*,cat\nsleep\tV,b,*,sleep\nEOS\n",
    "ids": "h1\tDogs/N bark/V\nh2\tCats/N sleep/V\n",
    "ids that hold the joiner": "doc_1 Dogs_N bark_V\ndoc_2 Cats_N sleep_V\n",
    "remarks": "# Sentence 1\nDogs\tN\nbark\tV\n\n# Sentence 2\nCats\tN\nsleep\tV\n",
    "trees with ids": "( (S (N Dogs) (V bark)) (ID A,1))\n( (S (N Cats) (V sleep)) (ID A,2))\n",
    "speakers": "A: Dogs/N bark/V\nB: Cats/N sleep/V\n",
    "row names": '"sentence_id" "token" "upos"\n"1" 1 "Dogs" "N"\n'
    '"2" 1 "bark" "V"\n"3" 2 "Cats" "N"\n"4" 2 "sleep" "V"\n',
    "udpipe table": '"","doc_id","sentence_id","token_id","token","upos"\n"1","a",1,"1-2","Dogsbark",NA\n'
    '"2","a",1,"1","Dogs","N"\n"3","a",1,"2","bark","V"\n"4","b",1,"1","Cats","N"\n"5","b",1,"2","sleep","V"\n',
}
COLUMNS_ARE_ADDED = ("remarks", "vertical", "own elements", "comments", "mecab", "row names", "udpipe table")


def read(content, **options):
    found = []
    for batch in Reading(hmmtag.CorpusFile(write("in.txt", content), **options), ReadOptions(tags=Tags.ALL)):
        found += batch.by_sentence(
            [(w, batch.tags[t]) for w, t in zip(batch.spellings(), batch.token_tags, strict=True)]
        )
    return list(filter(None, found))


@pytest.fixture
def _model():
    hmmtag.train_supervised(WANTED).save("model.json")


@pytest.mark.parametrize("name", LAYOUTS)
def test_each_layout_gives_the_same_sentences(name):
    assert read(LAYOUTS[name]) == WANTED


@pytest.mark.usefixtures("_model")
@pytest.mark.parametrize("name", LAYOUTS)
def test_what_is_no_word_comes_back_in_place(name):
    given = LAYOUTS[name]
    output = run("tag", write("in.txt", given))
    if name not in COLUMNS_ARE_ADDED:
        assert output == given
        return
    for before, after in zip(given.splitlines(), output.splitlines(), strict=True):
        tags = [tag for word, tag in WANTED[0] + WANTED[1] if word in before]
        added = tags[0] if len(tags) == 1 else "predicted_tag" if "upos" in before else ""
        assert (after[: len(before)], after[len(before) + 1 :]) == (before, added)


@pytest.mark.usefixtures("_model")
def test_markup_around_plain_text_and_prose_is_copied():
    assert run("tag", stdin="<p>\nDogs bark\n</p>\n") == "<p>\nDogs/N bark/V\n</p>\n"
    assert run("tag", "--tokenize", stdin='<p n="1">\nDogs bark\n</p>\n') == '<p n="1">\nDogs/N bark/V\n</p>\n'


def test_words_that_look_like_structure_are_words():
    assert read("<s>\tX\n#\tY\n<unk>\tZ\nEOS\tN\n") == [[("<s>", "X"), ("#", "Y"), ("<unk>", "Z"), ("EOS", "N")]]


def test_an_option_names_any_other_joiner():
    assert read("Dogs::N bark::V\nCats::N sleep::V\n", joiner="::") == WANTED


@pytest.mark.parametrize(
    ("content", "advice"),
    [
        ("Dogs_N_dog bark_V_bark\nCats_N_cat sleep_V_sleep\n", "three parts"),
        ("Dogs\\N_NN bark\\V_VB\nCats\\N_NN sleep\\V_VB\n", "three parts"),
        ("Dogs#N bark#V\nCats#N sleep#V\n", "--joiner '#'"),
        ("#FORMAT=WebAnno TSV 3.3\n\n#Text=Dogs bark\n1-1\t0-4\tDogs\tN\n1-2\t5-9\tbark\tV\n", "WebAnno"),
        ('<w pos="N">Dogs</w> <w pos="V">bark</w>\n', "markup"),
        ("a1\tthe dogs bark all night\na2\tthe cats sleep all day\na3\twe like them a lot\n", "whole sentences"),
        ("(S (N Dogs) (V bark)\n", "brackets"),
        ("# global.columns = ID FORM\n1\tDogs\n", "no UPOS"),
    ],
)
def test_what_cannot_be_explained_is_refused(content, advice):
    with pytest.raises(hmmtag.HmmtagError, match=advice):
        read(content)


def test_a_folder_is_read_in_name_order_with_one_summary():
    Path("corpus/inner").mkdir(parents=True)
    for number in range(20):
        write(f"corpus/{'inner/' * (number > 9)}{number:02}.txt", f"wö{number}/N x/V\n")
    write("corpus/.hidden", b"\0")
    run("train-supervised", "corpus")
    done = attempt("tag", "corpus")
    assert done.stdout == "".join(f"wö{number}/N x/V\n" for number in range(20))
    replaced, summary = done.stderr.splitlines()
    assert "--keep-tags" in replaced
    assert "20 files of word/TAG" in summary
    assert "also an input" in refusal("tag", "corpus", "-o", "corpus/00.txt")


@pytest.mark.parametrize(
    "content",
    [
        "Dogs/N bark/V\nthe/D /N end/N\nCats/N sleep/V\n",
        "Dogs\tN\nbark\tV\n\nthe\tD\nend\n\nCats\tN\nsleep\tV\n",
        "# global.columns = ID FORM UPOS\n1\tDogs\tN\n2\tbark\tV\n\n1\tthe\tD\n2 end\n\n1\tCats\tN\n2\tsleep\tV\n",
    ],
)
def test_a_malformed_sentence_can_be_skipped(content, caplog):
    with pytest.raises(hmmtag.HmmtagError, match=r"in.txt:[256]: .*(no word before|no tag|1 fields).*--skip-bad"):
        read(content)
    assert read(content, skip_bad=True) == WANTED
    assert "skipped 1 malformed sentence," in caplog.text


def test_a_corpus_without_breaks_gets_a_warning(caplog):
    read("Dogs\tN\nbark\tV\n" * 1500)
    assert "in.txt:1: 3,000 tokens follow without a sentence break" in caplog.text


def test_a_zero_among_span_tags_stops_training():
    with pytest.raises(hmmtag.HmmtagError, match=r"in.txt:3: the tag '0'"):
        hmmtag.train_supervised(write("in.txt", "Ann\tB-PER\nsleeps\tO\nnow\t0\n"))


@pytest.mark.usefixtures("_model")
def test_a_line_of_no_break_spaces_is_refused():
    assert "no-break" in attempt("tag", stdin="Dogs\xa0bark\n").stderr


@pytest.mark.parametrize(
    "tags", [["I-X", "I-X", "B-X"], ["I-X", "I-X", "O"], ["I-X", "E-X", "O"]], ids=["IOB1", "IO", "IOE"]
)
def test_only_a_span_scheme_that_the_data_bears_out_is_enforced(tags):
    rare = [("o", "O"), *zip("abc", tags, strict=True)]
    tagger = hmmtag.train_supervised([rare] * 3 + [[("o", "O")] * 20] * 100)
    assert tagger.score([rare]).span_f1 == 1


def test_gold_and_predicted_columns_in_one_file():
    write("both.txt", "Ann NNP B-PER B-PER\nsleeps VBZ O B-LOC\n\nBo NNP B-PER O\nruns VBZ O O\nfar RB 0 O\n")
    score = json.loads(run("score", "both.txt", "--predicted", "both.txt", "--json"))
    assert (score["accuracy"], score["span_f1"]) == (0.4, 0.5)


def test_each_part_of_a_tag_goes_to_its_column():
    row = "1\tDogs\tdog\t{}\tx\t{}\t0\troot\t_\t_\n\n"
    hmmtag.train_supervised([[("Dogs", "NOUN|Number=Plur")]]).save("model.json")
    assert run("tag", stdin=row.format("_", "_")) == row.format("NOUN", "Number=Plur")
    assert hmmtag.load("model.json").accuracy(write("gold.conllu", row.format("NOUN", "Number=Plur"))) == 1
    hmmtag.train_supervised([[("Dogs", "NOUN")]]).save("model.json")
    assert run("tag", "--tag-column", "upos+feats", stdin=row.format("_", "A=B")) == row.format("NOUN", "A=B")


@pytest.mark.parametrize("layout", ["conllu", "columns", "slash"])
def test_retagging_replaces_earlier_answers(layout):
    hmmtag.train_supervised([[("a", "N"), (",", ","), (":", ":")]] * 2).save("model.json")
    asked = ["--nbest", 2, "--probabilities", "--predict", 1]
    once = run("tag", "--output-format", layout, *asked, stdin="a , :\n")
    twice = run("tag", *asked, write("once.txt", once))
    assert [twice.count(mark) for mark in ("nbest_1", "predict_1", "%2C:")] == [
        once.count(mark) for mark in ("nbest_1", "predict_1", "%2C:")
    ]
    assert "%3A:" in twice
    assert "nbest" not in run("tag", "once.txt")
    write("gold.txt", "a/N ,/, :/:\n")
    assert (
        json_lines(run("score", "gold.txt", "--predicted", write("twice.txt", twice), "--json").replace("\n", ""))[0][
            "accuracy"
        ]
        == 1
    )


@pytest.mark.usefixtures("_model")
def test_explain_needs_no_tags():
    lemmas = "dogs\tdog\tN\nbarked\tbark\tV\ncats\tcat\tN\n"
    for output in (run("explain", "--json", write("in.tsv", lemmas)), run("explain", "--json", stdin=lemmas)):
        assert json.loads(output)["words"] == ["dogs", "barked", "cats"]


SYLLABLES = [a + b + c for a in "bdfgkl" for b in "aeiou" for c in "lmnrs"]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("".join(f"NOUN/{word} VERB/{word}s\n" for word in SYLLABLES), "300 tags"),
        ("".join(f"bc/cnn 0 {word} N\nbc/cnn 1 {word}s V\n\n" for word in SYLLABLES), "does not hold the words"),
        ("[('Dogs', 'N'), ('bark', 'V')]\n", "as Python prints them"),
        ("minute,pulse,state\n" + "".join(f"{n},{60 + n},rest\n" for n in range(20)), "--measure"),
    ],
    ids=["swapped", "documents", "printed", "measurements"],
)
def test_layouts_that_would_give_a_junk_model(content, cause):
    with pytest.raises(hmmtag.HmmtagError, match=cause):
        hmmtag.train_supervised(write("in.txt", content))


def test_an_id_is_not_tagged_in_place_of_its_sentence(toy_model):
    assert "after their ids" in refusal("tag", stdin="u1\tthey like crème\nu2\tthe café opens\n")


@pytest.mark.parametrize("option", ["--probabilities", "--sources"])
def test_what_tagging_adds_to_columns_is_not_scored_as_its_tags(toy_model, option):
    for name, options in (("gold.tsv", []), ("found.tsv", [option])):
        run("tag", "--output-format", "columns", "-o", name, *options, stdin="they like crème\n")
    assert json.loads(run("score", "gold.tsv", "--predicted", "found.tsv", "--json"))["accuracy"] == 1
