"""Word lists as they are published, and tag maps."""

import json
from pathlib import Path

import pytest
from helpers import attempt, json_lines, refusal, run, write
from pytest import approx

import hmmtag
from hmmtag.formats.lexicons.reader import read_lexicon

ENTRIES = {"fish": ["N", "V"], "red": ["A"], "go": ["V"], "cat": ["N"]}
STEMS = [a + b + c for a in "bdfg" for b in "aeiou" for c in "lmnr"]
FORMS = [(stem + ending, stem, tag) for stem in STEMS for ending, tag in (("", "VB"), ("ed", "VBD"), ("s", "VBZ"))]


def read(content, layout="auto", name="lex.txt"):
    return {word: list(entry) for word, entry in read_lexicon(write(name, content), layout).entries.items()}


@pytest.mark.parametrize(
    "content",
    [
        "fish|N fish|V red|A\ngo|V cat|N\n",
        "# pairs\nfish/N red/A\nfish/V\ngo/V cat/N\n",
        "fish×NV\rred×A\rgo×V\rcat×N\r",
        "fish\\NV\nred\\A\ngo\\V\ncat\\N\n",
        "\\_sh v3.0 MDF\n\n\\lx fish\n\\ps N\n\\ge a fish,\n or two\n\\sn 2\n\\ps V\n\\lx red\n"
        "\\ps A\n\\se go\n\\ps V\n\\lx cat\n\\ps N",
        'Wolof,English,Part of speech\nfish,jën,"N, V"\nred,xonq,A\ngo,"dem,\nto leave",V\ncat,muus,N\n',
        "1,2,3\nWolof,English,POS\nfish,x,N V\nred,y,A\ngo,z,V\ncat,w,N\n",
        "# my words\n#\n#todo\nfish\tN\tV # or swim\nred\tA\n# a\tnote\ngo\tV\ncat\tN\n",
        ";;; Brill's lexicon\n;;;\n# more of it\nfish N V\nred A\ngo V\ncat N\n",
        "fish\tN -\tV -\nred\tA -\ngo\tV -\ncat\tN -\n",
        "fish\t100\tN\t[pred='fish']\nfish\t200\tV\t[x]\nred\t\tA\t[x]\ngo\t100\tV\t[x]\ncat\t100\tN\t[x]\n",
    ],
    ids=lambda content: ascii(content[:16]),
)
def test_published_layouts_need_no_option(content):
    assert read(content) == ENTRIES


def test_letter_codes_keep_their_order_and_names_stay_whole():
    assert read("run×ViN\nA battery×h\n") == {"run": ["V", "i", "N"], "A battery": ["h"]}
    assert read("run×VERB\ncat×NOUN\n") == {"run": ["VERB"], "cat": ["NOUN"]}


@pytest.mark.parametrize("pattern", ["{0} {1} {2}", "{0}\t{2}\t{1}", "{0}\t{2} {1}", "{1}\t{0}\t{2}"])
def test_a_long_list_shows_where_its_lemmas_are(pattern):
    assert read("".join(pattern.format(*form) + "\n" for form in FORMS)) == {word: [tag] for word, _, tag in FORMS}


def test_tags_may_have_spaces():
    content = 'Word,POS\neat,Transitive verb\ngo,"Noun, Intransitive verb"\nfish,Noun Verb\nbe,Verb\nlie,v. i.\n'
    wanted = {"eat": ["Transitive verb"], "go": ["Noun", "Intransitive verb"], "fish": ["Noun", "Verb"]}
    assert read(content) == wanted | {"be": ["Verb"], "lie": ["v. i."]}
    run("train-em", write("raw.txt", "eat be\n"), "--lexicon", "lex.txt")
    assert run("tag", stdin="eat be\n") == "eat/Transitive_verb be/Verb\n"


def test_a_header_is_skipped_under_column_numbers():
    assert read("ortho\tphon\tcgram\nchat\tSa\tNOM\nva\tva\tVER\n", "1,3") == {"chat": ["NOM"], "va": ["VER"]}


def test_a_workbook():
    import openpyxl

    book = openpyxl.Workbook()
    for row in [
        ["My list"],
        ["Word", "Gloss", "Part of speech"],
        ["fish", "a\nb", "N\nV"],
        [True, None, "A"],
        [7, "", "Q"],
    ]:
        book.active.append(row)
    book.save("list.xlsx")
    assert read(Path("list.xlsx").read_bytes(), name="list.xlsx") == {"fish": ["N", "V"], "true": ["A"], "7": ["Q"]}
    with pytest.raises(hmmtag.HmmtagError, match="not a whole Excel workbook"):
        read(Path("list.xlsx").read_bytes()[:500], name="cut.xlsx")


@pytest.mark.parametrize("mark", ["@CARD", "<num>", "@card@"])
def test_a_placeholder_gives_numbers_their_tag(mark):
    lexicon = write("lex.txt", f"{mark}\tZ\n@UNKNOWN\tFM\ncats\tN\n")
    tagger = hmmtag.train_em([["12", "cats"]], lexicon=lexicon)
    assert tagger.tag(["3.5", "cats"]) == [("3.5", "Z"), ("cats", "N")] and "FM" not in tagger.tags


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("  1 The licence\n" + "".join(f"{stem} n 1 2 @ ~ 1 0 0{n:07}\n" for n, stem in enumerate(STEMS)), "WordNet"),
        ("".join(f"{stem}\tn.\tthe x{stem} of z{stem}\n" for stem in STEMS), "gloss"),
        ("".join(f"{stem},{stem[::-1]}ish\n" for stem in STEMS), "gloss"),
        ("\\lx fish\n\\ge jën\n", "without parts of speech"),
        ('word,tag\n"fish,N\ncat,N\n', "lex.txt:2: .*never closed"),
    ],
    ids=["wordnet", "definitions", "translations", "toolbox", "quote"],
)
def test_what_is_not_a_word_list_is_refused(content, message):
    with pytest.raises(hmmtag.HmmtagError, match=message):
        read(content)


def test_a_list_of_another_language_gives_no_model():
    arguments = "train-em", write("raw.txt", "the dog sleeps .\n"), "--lexicon", write("lex.tsv", "chien\tN\n.\tP\n")
    assert "covers only 0.0%" in refusal(*arguments)
    assert not Path("model.json").exists()


def test_tags_are_shown_and_near_twins_can_be_merged():
    arguments = (
        "train-em",
        write("raw.txt", "a b c d\n"),
        "--lexicon",
        write("lex.tsv", "a\tn\nb\tN\nc\tn.\nd\tN\tadj\n"),
    )
    messages = attempt(*arguments).stderr
    assert "words by tag: N 2, n 2, adj 1" in messages and "n. is taken as n" in messages
    assert "warning" not in attempt(*arguments, "--tag-map", write("map.csv", "from,to\nn,N\nn.,N\nadj,_\n")).stderr
    assert hmmtag.load("model.json").tags == ("N",)


def test_a_tag_map_serves_training_tagging_and_scoring():
    gold, mapping = write("gold.txt", "a/X b/Y\na/Z b/Y\na/Z c/W\n"), write("map.tsv", "X\tZ\nW\tY\n")
    assert hmmtag.train_supervised(gold, tag_map=mapping).tags == ("Y", "Z")
    assert hmmtag.train_em(gold, tagged=gold, dev=gold, tag_map={"X": "Z"}).tags == ("W", "Y", "Z")
    run("train-supervised", gold, "--textbook")
    (answer,) = json_lines(
        run("tag", "--tag-map", mapping, "--probabilities", "--output-format", "jsonl", stdin="a c\n")
    )
    assert (answer["tags"], answer["probabilities"][0]) == (["Z", "Y"], approx({"Z": 1}))
    assert json.loads(run("score", gold, "--json"))["accuracy"] == approx(5 / 6)
    assert json.loads(run("score", gold, "--json", "--tag-map", mapping))["accuracy"] == 1
    other = write("other.txt", "a/Z b/W\na/X b/Y\na/X c/Y\n")
    assert json.loads(run("score", gold, "--predicted", other, "--json", "--tag-map", mapping))["accuracy"] == 1


@pytest.mark.parametrize(
    ("content", "message"), [("", "empty"), ("a b c\n", ":1: found 3 cells"), ("a\tb\na\tc\n", ":2: 'a' becomes")]
)
def test_a_bad_tag_map_is_refused(content, message):
    with pytest.raises(hmmtag.HmmtagError, match=message):
        hmmtag.train_supervised([[("a", "a")]], tag_map=write("map.tsv", content))


@pytest.mark.parametrize(
    "content",
    [
        "fish (N, V)\nred (A)\ngo (V)\ncat (N)\n",
        "fish - N, V\nred - A\ngo - V\ncat - N\n",
        "fish: N V\nred: A\ngo: V\ncat: N\n",
        "fish/N,V\nred/A\ngo/V\ncat/N\n",
        "fish\tN:8 V:2\nred\tA:1\ngo\tV:300\ncat\tN:4\n",
        "| Word | POS |\n|---|:-:|\n| fish | N or V |\n| red | A |\n| go | V |\n| cat | N |\n",
        ",word,tags\n0,fish,\"['N', 'V']\"\n1,red,['A']\n2,go,['V']\n3,cat,['N']\n",
    ],
)
def test_lists_that_were_typed_for_people(content):
    assert read(content) == ENTRIES


def test_ranks_merged_cells_and_tags_of_short_words():
    ranked = "".join(f"{rank:7} {stem} N\n" for rank, stem in enumerate(STEMS, 1))
    assert read(ranked) == {stem: ["N"] for stem in STEMS}
    assert read("id\tword\tpos\n" + "".join(f"1\t{stem}\tN\n" for stem in STEMS)) == read(ranked)
    merged = "word,pos\n" + "".join(f"{stem},N\n,V\n" for stem in STEMS)
    assert read(merged) == {stem: ["N", "V"] for stem in STEMS}
    assert read("word,pos\ncá,danh từ\nđã,phó từ\n") == {"cá": ["danh từ"], "đã": ["phó từ"]}


def test_a_list_that_capitalises_every_word_binds_the_text():
    lexicon = write("lex.tsv", "".join(f"{stem.title()}\t{'NV'[stem[0] == 'b']}\n" for stem in STEMS))
    tagger = hmmtag.train_em([STEMS], lexicon=lexicon)
    assert [tagger.probabilities([word], exact=True)[0] for word in ("bal", "dal")] == [{"V": 1}, {"N": 1}]


def test_a_very_short_list_is_not_taken_for_a_misread_one(caplog):
    assert hmmtag.train_em([STEMS], lexicon={"bal": ["V"], "dal": ["N"]}).tags == ("N", "V")
    assert "covers only 2.5%" in caplog.text


def test_a_map_names_the_tags_of_token_classes_and_an_idle_one_is_named(caplog):
    raw = [["fish", "go", ",", "7"]] * 3
    assert hmmtag.train_em(raw, lexicon=ENTRIES, tag_map={"PUNCT": "."}).tag(raw[0])[2] == (",", ".")
    assert "--tag-map" not in caplog.text
    hmmtag.train_em(raw, lexicon=ENTRIES, tag_map={"noun": "NOUN"})
    assert "--tag-map changed no tag" in caplog.text


def test_names_numbered_tags_and_tags_with_commas_stay_as_written(toy_model):
    names = write("names.tsv", "".join(f"{name.title()}\tN\n" for name in [*STEMS, "like"]))
    assert hmmtag.load("model.json", lexicon=names).tag(["they", "like", "crème"])[1] == ("like", "V")
    assert read("mtu\tN:1\nwatu\tN:2\n") == {"mtu": ["N:1"], "watu": ["N:2"]}
    assert read("dog/n dogs/n,pl\n") == {"dog": ["n"], "dogs": ["n,pl"]}
