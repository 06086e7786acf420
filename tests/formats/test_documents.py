"""FLEx, ELAN, TEI and Toolbox texts, tables of texts and vertical files: read as they are, and given back tagged."""

import csv
import io
import random
from pathlib import Path
from xml.etree import ElementTree

import conllu
import pympi
import pytest
from documents import EAF, FLEXTEXT, TEI, TOOLBOX, TRAINING, eaf_with
from helpers import attempt, json_lines, refusal, run, write

import hmmtag
from hmmtag.cli import program


@pytest.fixture(autouse=True)
def _model(_in_scratch_folder):
    hmmtag.train_supervised(write("train.conllu", TRAINING * 5)).save("model.json")


def in_place(body, *options):
    tagged = run("tag", write("in.xml", f"<TEI><text><p>{body}</p></text></TEI>"), "--force", *options)
    return tagged.removeprefix("<TEI><text><p>").removesuffix("</p></text></TEI>\n").replace('"', "'")


@pytest.mark.parametrize(
    ("body", "wanted"),
    [
        ("<hi>C</hi>ats", "<s><w pos='N'><hi>C</hi>ats</w></s>"),
        ("<hi> Cats</hi> &amp;", "<s><hi> <w pos='N'>Cats</w></hi> <pc pos='C'>&amp;</pc></s>".replace("pc", "w")),
        ("Ca-\n<lb break='no'/>ts", "<s><w pos='N'>Ca-\n<lb break='no'/>ts</w></s>"),
        ("Dogs<lb/>bark", "<s><w pos='N'>Dogs</w><lb/><w pos='V'>bark</w></s>"),
        ("Do<del>x</del>gs", "<s><w pos='N'>Do<del>x</del>gs</w></s>"),
        ("<c>C</c>ats", "<s><w pos='N'><c>C</c>ats</w></s>"),
        ("Dogs<ref>bark</ref>", "<s><w pos='N'>Dogs</w><ref><w pos='V'>bark</w></ref></s>"),
        ("du fish", "<s><w pos='A+D'>du</w> <w pos='N'>fish</w></s>"),
        ("<w pos='mine'>Cats</w>", "<s><w pos='mine'>Cats</w></s>"),
        ("<s n='1'><w>Dogs</w> bark</s>", "<s n='1'><w pos='N'>Dogs</w> <w pos='V'>bark</w></s>"),
        ("<novel>Dogs</novel> bark", "<s><novel><w pos='N'>Dogs</w></novel> <w pos='V'>bark</w></s>"),
        (
            "<choice><sic>Dgos</sic><corr>Dogs</corr></choice>",
            "<choice><sic>Dgos</sic><corr><s><w pos='N'>Dogs</w></s></corr></choice>",
        ),
        (
            "Dogs<note>Cats</note> bark",
            "<s part='I'><w pos='N'>Dogs</w></s><note><s><w pos='N'>Cats</w></s></note>"
            "<s part='F'> <w pos='V'>bark</w></s>",
        ),
    ],
)
def test_elements_are_put_in_place(body, wanted):
    assert in_place(body) == wanted


def without_added(element):
    """A document's own tags and text, in order."""
    own = element.tag not in ("s", "w", "pc")
    inner = "".join(without_added(child) + (child.tail or "") for child in element)
    return f"[{element.tag}{element.attrib}" * own + (element.text or "") + inner + "]" * own


@pytest.mark.parametrize("seed", range(6))
def test_any_markup_survives_and_a_second_tagging_adds_nothing(seed):
    rng = random.Random(seed)
    texts = [
        "Dogs",
        " bark",
        ". ",
        " ",
        "Ca",
        "ts é",
        " &lt;",
        "&amp;",
        "du ",
        "\n",
        "<pb/>",
        "<lb break='no'/>",
        "<!--x-->",
    ]

    def content(depth):
        names = rng.choices(["hi", "q", "note", "odd", "del", "p", *[None] * 12], k=rng.randint(0, 7))
        return "".join(
            f"<{n} n='&quot;'>{content(depth - 1)}</{n}>" if n and depth else rng.choice(texts) for n in names
        )

    document = "<TEI>" + "".join(f"<p>{content(3)}</p>" for _ in range(150)) + "</TEI>"
    run("tag", write("in.xml", document), "--lemmas", "-o", "out.xml")
    root = ElementTree.parse("out.xml").getroot()
    assert without_added(root) == without_added(ElementTree.fromstring(document))
    assert len(root.findall(".//w")) > 100 and not root.findall(".//s//s") + root.findall(".//w//s")
    assert run("tag", "out.xml", "--lemmas") == Path("out.xml").read_text(encoding="utf-8")


def test_sentences_and_words_in_parts_are_read_whole_again():
    run(
        "tag",
        write("in.xml", "<TEI><p>Dogs<note>fish</note> bark. <hi>Dogs. Ca</hi>ts sleep.</p></TEI>"),
        "-o",
        "out.xml",
    )
    assert 'part="F">ts</w>' in Path("out.xml").read_text()
    assert sorted(run("tag", "out.xml", "--output-format", "slash").splitlines()) == sorted(
        run("tag", "in.xml", "--output-format", "slash").splitlines()
    )


def test_a_long_document_is_streamed_to_the_same_result():
    head, tail = "<TEI><text>", "</text></TEI>\n"
    one = "<div><p>Dogs <odd>bark</odd>. Cats<note>du fish</note> sleep.</p>\n</div>"
    tagged = run("tag", write("one.xml", head + one + tail)).removeprefix(head).removesuffix(tail)
    assert run("tag", write("many.xml", head + one * 9000 + tail)) == head + tagged * 9000 + tail


@pytest.mark.parametrize("size", [1, 300])
@pytest.mark.parametrize("name", ["in.flextext", "in.eaf", "words.eaf"])
def test_flex_and_elan_come_back_the_same_however_they_are_read_in_parts(name, size, monkeypatch):
    story = FLEXTEXT[FLEXTEXT.index("<interlinear-text") : FLEXTEXT.index("</document>")]
    documents = {
        "in.flextext": FLEXTEXT.replace(story, story * 3),
        "in.eaf": EAF.replace("ft@A", "tx@C"),
        "words.eaf": eaf_with({"words@A": ["Cats", "&", "fish", "sleep"], "pos@A": ["N", "", "V", ""]}),
    }
    whole = run("tag", write(name, documents[name]), "--lemmas")
    for constant in ("xml.parsing._FED_BYTES", "xml.annotations._READ_BYTES", "corpora.layouts.flextext._READ_BYTES"):
        monkeypatch.setattr(f"hmmtag.formats.{constant}", size)
    program.main(["tag", name, "--lemmas", "-o", f"out.{name}"], standalone_mode=False)
    assert Path(f"out.{name}").read_text() == whole != documents[name]


def test_the_prolog_entities_and_line_ends_come_back():
    prolog = "\ufeff<?xml version='1.0'?>\r\n<?pi x?>\r\n<!DOCTYPE t:TEI SYSTEM 'tei.dtd' [<!ENTITY s 's'>]>\r\n"
    write("in.xml", prolog + '<t:TEI xmlns:t="urn:t" xml:id="a">\r\n<t:p>Dog&s;&nbsp;</t:p></t:TEI>\r\n<!--end-->\r\n')
    tagged = '<t:p><t:s><t:w pos="N">Dog&s;</t:w></t:s>&nbsp;</t:p></t:TEI>\r\n<!--end-->\r\n'
    assert run("tag", "in.xml") == prolog + '<t:TEI xmlns:t="urn:t" xml:id="a">\r\n' + tagged


@pytest.mark.parametrize("encoding", ["utf-16", "iso-8859-2"])
def test_the_declared_encoding_is_read_and_becomes_utf8(encoding):
    document = '<?xml version="1.0" encoding="{}"?>\n<TEI><p>Dogs őr</p></TEI>'.format
    assert run("tag", write("a.xml", document(encoding).encode(encoding))) == run(
        "tag", write("b.xml", document("UTF-8"))
    )


LAUGHS = "".join(f'<!ENTITY a{n + 1} "{f"&a{n};" * 10}">' for n in range(10))


@pytest.mark.parametrize(
    ("document", "said"),
    [
        ("<TEI>" + "<p>Dogs bark.</p>\n" * 30_000 + "<p></TEI>", "in.xml:30001: is not well-formed"),
        ("<TEI>\n<p>&nbsp;</p></TEI>", "in.xml:2: is not well-formed XML: Entity 'nbsp'"),
        (f'<!DOCTYPE TEI [<!ENTITY a0 "ha">{LAUGHS}]>\n<TEI>\n&a10;</TEI>', "in.xml:3: its entities expand"),
        ("<TEI>\n" + "<div>" * 300, "in.xml:2: elements are nested past the limit of 256"),
        ('<!DOCTYPE TEI SYSTEM "a.dtd">\n<TEI n="&x;"/>', "in.xml:2: is not well-formed XML: &x; in an attribute"),
    ],
    ids=range(5),
)
def test_faulty_xml_is_refused_with_its_line_and_leaves_nothing(document, said):
    done = attempt("tag", write("in.xml", document))
    assert (done.returncode, done.stdout) == (1, "") and said in done.stderr
    assert refusal("tag", "in.xml", "-o", "out.xml") and not Path("out.xml").exists()


def test_an_outside_entity_is_never_opened():
    write("other.txt", "Cats")
    done = attempt("tag", write("in.xml", '<!DOCTYPE TEI [<!ENTITY x SYSTEM "other.txt">]><TEI>Dogs &x;</TEI>'))
    assert "Cats" not in done.stdout and "&x;" in done.stdout and "kept unread" in done.stderr


def test_documents_go_to_a_folder_and_never_into_one_file():
    write("a.xml", TEI), write("b.flextext", FLEXTEXT)
    assert "a file of its own" in refusal("tag", "a.xml", "b.flextext", status=2)
    run("tag", "a.xml", "b.flextext", "-o", "out/")
    assert [Path("out", name).read_text() for name in ("a.xml", "b.flextext")] == [
        run("tag", "a.xml"),
        run("tag", "b.flextext"),
    ]


def flex_words(text):
    return [
        [(item.get("type"), item.text) for item in word.findall("item")]
        for word in ElementTree.fromstring(text).iter("word")
    ]


def test_flex_keeps_analyses_and_tokenises_a_bare_phrase():
    tagged = run("tag", write("in.flextext", FLEXTEXT), "--lemmas")
    assert flex_words(tagged) == [
        [("txt", "Cats"), ("pos", "N"), ("cf", "cat")],
        [("txt", "fish"), ("pos", "N")],
        [("punct", ".")],
        [("txt", "Dogs"), ("pos", "N"), ("cf", "dog")],
        [("txt", "bark"), ("pos", "V"), ("cf", "bark")],
        [("punct", ".")],
    ]
    assert run("tag", write("out.flextext", tagged), "--lemmas") == tagged
    assert hmmtag.train_supervised("out.flextext").tags == ("N", "PUNCT")  # the V is our own guess


@pytest.mark.parametrize(("held", "neighbour"), [("X", "A"), ("Y", "B")])
def test_a_held_tag_decides_its_neighbours(held, neighbour):
    corpus = [[("a", "X"), ("b", "A")], [("a", "Y"), ("b", "B")], [("c", "Z")]]
    hmmtag.train_supervised(corpus * 9, textbook=True).save("model.json")
    assert in_place(f"<w pos='{held}'>a</w> b").endswith(f"<w pos='{neighbour}'>b</w></s>")
    assert "Z" in in_place("<w pos='Z'>a</w> b")


def elan_values(path, tier):
    return [annotation[2] for annotation in pympi.Eaf(path).get_annotation_data_for_tier(tier)]


def test_elan_gains_tiers_for_each_speaker_once():
    run("tag", write("in.eaf", EAF), "--tier", "tx@*", "--lemmas", "-o", "out.eaf")
    assert [elan_values("out.eaf", tier) for tier in ("word@A", "pos@A", "lemma@B", "ft@A")] == [
        ["Cats", "&", "fish", "sleep"],
        ["N", "C", "N", "V"],
        ["dog", "bark", "."],
        ["Ils dorment"],
    ]
    assert pympi.Eaf("out.eaf").properties == [("lastUsedAnnotationId", "24")]
    assert run("tag", "out.eaf", "--lemmas") == Path("out.eaf").read_text()
    assert json_lines(run("score", "out.eaf", "--json").replace("\n", ""))[0]["accuracy"] == 1


def test_elan_uses_a_tier_of_words_and_not_one_of_morphemes():
    write("in.eaf", eaf_with({"mb@A": ["Cat", "-s", "&", "fish", "sleep"], "parts@A": ["Cats", "&fish", "sleep"]}))
    (row,) = json_lines(run("tag", "in.eaf", "--tier", "tx@A", "--output-format", "jsonl"))
    assert row["words"] == ["Cats", "&fish", "sleep"]


def test_elan_keeps_a_fused_token_and_refuses_a_missing_tier_of_tags():
    run("tag", write("in.eaf", EAF.replace("Dogs bark.", "du fish")), "--tier", "tx", "-o", "out.eaf")
    assert (elan_values("out.eaf", "word@B"), elan_values("out.eaf", "pos@B")) == (["du", "fish"], ["A+D", "N"])
    assert "no tier 'ps' has a tag for each word" in refusal("tag", "out.eaf", "--tag-column", "ps")


def test_toolbox_says_which_lines_do_not_align_and_a_dictionary_is_no_text():
    assert "in.txt:1: the tags do not align" in attempt("tag", write("in.txt", "\\tx Dogs bark\n\\ps n -pl v\n")).stderr
    assert "give it as --lexicon" in refusal("tag", write("in.txt", "\\lx dog\n\\ps n\n"))


def test_an_unclear_tier_is_asked_for_and_recorded():
    assert "'tx@A', 'tx@B', 'ft@A'" in refusal("tag", write("in.eaf", EAF))
    assert "has no tier 'text'" in refusal("tag", "in.eaf", "--tier", "text")
    run("train-em", "in.eaf", "--tier", "tx@*", "--lexicon", write("list.tsv", "Cats\tN\nsleep\tV\n"))
    run("review", "in.eaf", "--apply", write("fixes.tsv", "bark\tV\n"))
    assert hmmtag.load("model.json").tag(["bark"]) == [("bark", "V")]


@pytest.mark.parametrize("gap", ["  ", " "], ids=["characters", "bytes"])
def test_toolbox_tags_come_from_the_stems_that_align(gap):
    write("in.txt", TOOLBOX.replace("Dögs  ", f"Dögs{gap}"))
    assert (
        run("tag", "in.txt", "--lemmas", "--force")
        == "Dögs/n[=dog] bark/v[=bark] loudly/adv[=loud] ./P[=.]\nCats/N[=cat] sleep/V[=sleep]\n"
    )


VERTICAL = (
    '<doc id="a 1">\n<s>\n<np>\nCats\tN\n&amp;\tC\n</np>\nfish\tN\n</s>\n</doc>\n'
    '<doc id="a 2">\n<s>\nDogs\tN\n</s>\n</doc>\n'
)


def test_a_vertical_file_is_decoded_and_given_back_as_it_came():
    write("in.vrt", VERTICAL)
    assert "\n&amp;\tC\tC\t&amp;\n</np>\n" in run("tag", "in.vrt", "--lemmas")
    sentences = conllu.parse(run("tag", "in.vrt", "--output-format", "conllu"))
    found = [(own.metadata["newdoc id"], [token["form"] for token in own]) for own in sentences]
    assert found == [("a_1", ["Cats", "&", "fish"]), ("a_2", ["Dogs"])]


def documents_in(path):
    root = ElementTree.fromstring(f"<all>{Path(path).read_text()}</all>")
    return [(document.get("id"), [own.text.split()[::2] for own in document]) for document in root]


def test_a_folder_becomes_one_vertical_file():
    Path("texts").mkdir()
    write("texts/a&b.txt", "Cats & fish sleep. Dogs bark.\n" * 9000), write("texts/c.xml", TEI)
    write("texts/d.csv", 'id,text\nx,Dogs bark\ny,\n"z""",Cats sleep\n')
    run("tag", "texts", "--tokenize", "-o", "all.vrt")
    first, *others = documents_in("all.vrt")
    assert first == ("texts/a&b.txt", [["Cats", "&", "fish", "sleep", "."], ["Dogs", "bark", "."]] * 9000)
    assert others == [("texts/c.xml", [["Dogs", "bark", "."]]), ("x", [["Dogs", "bark"]]), ('z"', [["Cats", "sleep"]])]


@pytest.mark.parametrize(("mark", "name"), [(",", "out.csv"), (";", "out.tsv"), ("\t", "out.csv")])
def test_a_table_of_texts_gives_a_row_a_token(mark, name):
    texts = {"d1": 'Dogs bark.\n\n"Cats" sleep, fish', "d2": "Cats fish."}
    with Path("in.txt").open("w", newline="") as stream:
        stream.write("Exported today\n")
        csv.writer(stream, delimiter=mark).writerows(
            [("doc_id", "year", "body"), *((key, 1, text) for key, text in texts.items())]
        )
    run("tag", "in.txt", "in.txt", "--text-column", "body", "-o", name)
    rows = list(csv.DictReader(io.StringIO(Path(name).read_text()), delimiter="\t" if "tsv" in name else ","))
    assert len(rows) == 24 and all(texts[r["doc_id"]][int(r["start"]) : int(r["end"])] == r["word"] for r in rows)
    assert [(row["doc_id"], row["sentence_id"], row["tag"]) for row in rows[9:12]] == [
        ("d2", "1", tag) for tag in "NVP"
    ]


def test_a_faulty_table_is_refused_and_a_column_of_words_stays_one():
    assert "in.csv:3: this row cannot be read" in refusal(
        "tag", write("in.csv", "id,text\n1,Dogs bark\n2,Cats, fish\n")
    )
    assert "but 'id', 'text'" in refusal("tag", "in.csv", "--text-column", "body")
    assert run("tag", write("in.csv", "text,pos\nDogs,N\nbark,V\n")) == "text,pos,predicted_tag\nDogs,N,N\nbark,V,V\n"


def test_predictions_leave_a_table_valid():
    rows = list(csv.reader(io.StringIO(run("tag", write("in.csv", "word,tag\nDogs,N\nbark,V\n"), "--predict", 2))))
    assert rows[0][-2:] == ["predict_1", "predict_2"] and rows[2][-2].startswith("P:") and {len(r) for r in rows} == {5}


def test_new_conllu_is_composed_and_sorted_or_says_why_it_is_invalid():
    assert "'A', 'C', 'D', ... is no universal tag" in attempt("tag", "-o", "out.conllu", stdin="Dogs\n").stderr
    hmmtag.train_supervised([[("é", "NOUN|Number=Sing|Case=Nom")]]).save("model.json")
    assert "warning" not in attempt("tag", "-o", "out.conllu", stdin="e\u0301\n").stderr
    assert "1\té\t_\tNOUN\t_\tCase=Nom|Number=Sing\t" in Path("out.conllu").read_text(encoding="utf-8")


@pytest.mark.parametrize("seed", range(3))
def test_annotate_gives_what_the_command_gives(seed):
    rng = random.Random(seed)
    pieces = [
        "Dogs ",
        "bark",
        ". ",
        "Cats ",
        "du ",
        " fish ",
        "\r\n",
        "\n",
        "\n\n",
        "é ",
        "“",
        "<p>\n",
        "sle-\nep ",
        ", ",
    ]
    texts = ["".join(rng.choices(pieces, k=rng.randint(0, 60))) for _ in range(8)]
    tagger, names = hmmtag.load("model.json"), [write(f"{n}.txt", text) for n, text in enumerate(texts)]
    rows = json_lines(run("tag", *names, "--tokenize", "--format", "text", "--lemmas", "--output-format", "jsonl"))
    found = [tagger.annotate(text) for text in texts]
    assert found == list(tagger.annotate_texts(iter(texts)))
    assert [[word[:5] for word in sentence] for text in found for sentence in text] == [
        [(*word, *span) for *word, span in zip(row["words"], row["tags"], row["lemmas"], row["offsets"], strict=True)]
        for row in rows
    ]


def test_annotate_marks_multiword_tokens_and_refuses_what_is_no_string():
    tagger = hmmtag.load("model.json")
    assert tagger.annotate("du fish")[0][1] == hmmtag.Word("le", "D", "le", 0, 2, "du")
    for faulty in (["Dogs"], "\ud800"):
        with pytest.raises(hmmtag.HmmtagError):
            tagger.annotate(faulty)


def flex_phrase(content):
    phrases = f"<paragraphs><paragraph><phrases><phrase>{content}</phrase></phrases></paragraph></paragraphs>"
    return write("in.flextext", f'<document version="2"><interlinear-text>{phrases}</interlinear-text></document>')


@pytest.mark.parametrize("text", ["\n<run>Dogs </run>\n<run>ba</run>\n<run>rk.</run>", "Dogs <!-- sic -->bark."])
def test_flex_text_in_runs_or_after_a_comment(text):
    name = flex_phrase(f'<item type="txt" lang="qaa">{text}</item>')
    assert run("tag", name, "--output-format", "slash") == "Dogs/N bark/V ./P\n"


def test_flex_morphemes_that_are_guesses_give_no_lemma():
    morph = '<morph type="stem"><item type="cf" lang="qaa">hound</item></morph>'
    word = f'<words><word><item type="txt" lang="qaa">Dogs</item><morphemes{{}}>{morph}</morphemes></word></words>'
    for status, lemma in (("", "hound"), (' analysisStatus="guess"', "dog")):
        found = run("tag", flex_phrase(word.format(status)), "--lemmas", "--output-format", "slash")
        assert found == f"Dogs/N[={lemma}]\n"


def test_flex_tags_go_into_the_item_of_the_files_language():
    word = '<word><item type="txt" lang="qaa">Dogs</item>{}</word>'.format
    empty, filled = '<item type="pos" lang="fr"/><item type="pos" lang="en"/>', '<item type="pos" lang="en">N</item>'
    name = flex_phrase(f"<words>{word(empty)}{word(filled)}</words>")
    items = ElementTree.fromstring(run("tag", name)).find(".//word").findall("item[@type='pos']")
    assert {item.get("lang"): item.text for item in items} == {"fr": None, "en": "N"}


def test_a_speaker_whose_words_are_not_split_is_tagged_too():
    name = write("in.eaf", eaf_with({"word@A": ["Cats", "&", "fish", "sleep"]}))
    assert run("tag", name, "--output-format", "slash").splitlines()[1:] == ["Dogs/N bark/V ./P"]


def test_a_table_of_mostly_one_word_texts():
    name = write("in.csv", "id,text\n1,Dogs\n2,Cats\n3,Dogs bark.\n4,Dogs\n")
    assert run("tag", name, "--output-format", "slash").split()[:3] == ["Dogs/N", "Cats/N", "Dogs/N"]


def test_flex_gets_no_guess_that_it_would_take_as_approved():
    gloss, guess = '<item type="gls" lang="en">dogs</item>', '<morphemes analysisStatus="guess"><morph/></morphemes>'
    words = "".join(f'<word><item type="txt" lang="qaa">Dogs</item>{own}</word>' for own in ("", gloss, guess))
    name = flex_phrase(f"<words>{words}</words>")
    done = attempt("tag", name)
    assert [[kind for kind, _ in word[1:]] for word in flex_words(done.stdout)] == [["pos"], ["gls"], ["pos"]]
    assert "drop the tags of 1 word without a gloss" in done.stderr and "left 1 word untagged" in done.stderr
    for given in (name, write("tagged.flextext", done.stdout)):
        done = attempt("tag", given, "--approve")
        assert [dict(word).get("gls") for word in flex_words(done.stdout)] == ["(hmmtag)", "dogs", None]
        assert all("pos" in dict(word) for word in flex_words(done.stdout))
        assert done.stderr.count("warning") == 1 and "its own guesses" in done.stderr


def eaf_with_tags(kind, tags, more=""):
    """The words of the first speaker, and under the first of them a tier of tags."""
    annotations = "".join(
        f'<ANNOTATION><REF_ANNOTATION ANNOTATION_ID="t{n}" ANNOTATION_REF="a1{n}"><ANNOTATION_VALUE>{tag}'
        "</ANNOTATION_VALUE></REF_ANNOTATION></ANNOTATION>"
        for n, tag in enumerate(tags)
    )
    tier = f'<TIER LINGUISTIC_TYPE_REF="{kind}" PARENT_REF="word@A" TIER_ID="Part of speech@A">{annotations}</TIER>'
    text = eaf_with({"word@A": ["Cats", "&", "fish", "sleep"]}).replace(
        "<LINGUISTIC_TYPE ", tier + more + "<LINGUISTIC_TYPE ", 1
    )
    return write("in.eaf", text)


def test_elan_holds_tags_in_a_subdivision_with_a_long_name():
    run("tag", eaf_with_tags("part", ["V"]), "--tier", "tx@A", "-o", "out.eaf")
    assert elan_values("out.eaf", "Part of speech@A")[0] == "V" and "pos@A" not in pympi.Eaf("out.eaf").tiers


def test_elan_obeys_a_controlled_vocabulary():
    more = (
        '<LINGUISTIC_TYPE CONSTRAINTS="Symbolic_Association" CONTROLLED_VOCABULARY_REF="v" LINGUISTIC_TYPE_ID="k"/>'
        '<CONTROLLED_VOCABULARY CV_ID="v"><CV_ENTRY_ML CVE_ID="e1"><CVE_VALUE LANG_REF="en">N</CVE_VALUE></CV_ENTRY_ML>'
        "</CONTROLLED_VOCABULARY>"
    )
    done = attempt("tag", eaf_with_tags("k", [], more), "--tier", "tx@A")
    added = ElementTree.fromstring(done.stdout).findall("TIER[@LINGUISTIC_TYPE_REF='k']//REF_ANNOTATION")
    assert [(own.get("CVE_REF"), own[0].text) for own in added] == [("e1", "N")] * 2
    assert "left 2 words without a value in 'Part of speech@A'" in done.stderr


def test_elan_words_stay_in_their_sentence_under_slots_without_times():
    def tier(name, parent, rows):
        annotations = "".join(
            f'<ANNOTATION><ALIGNABLE_ANNOTATION ANNOTATION_ID="{name}{start}" TIME_SLOT_REF1="{start}" '
            f'TIME_SLOT_REF2="{end}"><ANNOTATION_VALUE>{text}</ANNOTATION_VALUE></ALIGNABLE_ANNOTATION></ANNOTATION>'
            for start, end, text in rows
        )
        return f'<TIER LINGUISTIC_TYPE_REF="timed" PARENT_REF="{parent}" TIER_ID="{name}">{annotations}</TIER>'

    tiers = tier("clause", "tx@A", [("ts1", "u2", "Cats fish"), ("u2", "ts2", "Dogs bark")])
    tiers += tier(
        "word", "clause", [("ts1", "u1", "Cats"), ("u1", "u2", "fish"), ("u2", "u3", "Dogs"), ("u3", "ts2", "bark")]
    )
    kind = '<LINGUISTIC_TYPE CONSTRAINTS="Time_Subdivision" LINGUISTIC_TYPE_ID="timed"/>'
    write("in.eaf", EAF.replace("<LINGUISTIC_TYPE ", tiers + kind + "<LINGUISTIC_TYPE ", 1))
    rows = json_lines(run("tag", "in.eaf", "--tier", "clause", "--output-format", "jsonl"))
    assert [row["words"] for row in rows] == [["Cats", "fish"], ["Dogs", "bark"]]


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("in.txt", "\\ref 1\n\\tx Dögs bärk\n\\nt é é \udcff\n\\ref 2\n\\tx Cats\n"),
        ("in.csv", "id,text\n1,Dögs bärk é é \udcff\n2,Dogs, bark\n3,Cats\n"),
    ],
)
def test_skip_bad_leaves_out_a_record_with_a_stray_byte(name, content):
    write(name, content.encode(errors="surrogateescape"))
    assert "0xff is not valid" in refusal("tag", name)
    done = attempt("tag", name, "--skip-bad", "--output-format", "slash")
    assert done.stdout == "Cats/N\n" and "skipped" in done.stderr and "0xff" in done.stderr


def test_skip_bad_does_not_hide_a_stray_byte_that_it_cannot_leave_out():
    assert "0xff is not valid" in refusal(
        "tag", write("in.xml", "<TEI><p>é é é é".encode() + b"\xff</p></TEI>"), "--skip-bad"
    )


def test_inputs_of_several_layouts_make_one_table():
    names = [
        write("a.csv", "word,tag\nDogs,N\n"),
        write("b.csv", "id;text\nx;Cats sleep.\n"),
        write("c.txt", "Dogs bark\n"),
    ]
    run("tag", *names, "-o", "out.csv")
    header, *rows = csv.reader(io.StringIO(Path("out.csv").read_text()))
    assert {len(row) for row in rows} == {len(header)}
    assert [row[header.index("word")] for row in rows] == ["Dogs", "Cats", "sleep", ".", "Dogs", "bark"]


def test_offsets_count_the_returns_in_a_cell():
    text = "Dogs bark.\r\n\r\nCats\nsleep\r\n."
    write("in.csv", "\r\nid,text\r\n" + "a,Dogs bark\r\n" * 3000 + f'b,"{text}"\r\n')
    rows = [row for row in csv.DictReader(io.StringIO(run("tag", "in.csv"))) if row["doc_id"] == "b"]
    assert [text[int(row["start"]) : int(row["end"])] for row in rows] == ["Dogs", "bark", ".", "Cats", "sleep", "."]


def test_the_names_of_rows_and_records_reach_json():
    write("a.csv", "id,text\nx,Dogs bark. Cats sleep.\ny,Dogs bark.\n"), write("b.fa", ">chr1 first\nACGT\n")
    assert [row["doc_id"] for row in json_lines(run("tag", "a.csv", "b.fa", "--output-format", "jsonl"))] == [
        *"xxy",
        "chr1",
    ]


def test_a_vertical_file_of_one_column_may_have_spaces_in_words():
    (row,) = json_lines(run("tag", write("in.vrt", "<s>\nNew York\nsleep\n</s>\n"), "--output-format", "jsonl"))
    assert row["words"] == ["New York", "sleep"]


def test_the_joined_tags_of_multiword_tokens_are_the_models_own():
    run("tag", write("in.xml", "<TEI><p>du du fish</p></TEI>"), "-o", "out.xml")
    assert "warning" not in attempt("tag", "out.xml").stderr


def test_a_fasta_record_past_the_limit_is_refused(monkeypatch):
    monkeypatch.setattr(hmmtag.limits, "FASTA_LETTERS", 7)
    with pytest.raises(hmmtag.HmmtagError, match="'two' runs past the limit of 7 letters"):
        hmmtag.load("model.json").score(write("in.fa", ">one\nACGT\nACG\n>two\nACGT\nACGT\n"))


def test_added_elan_annotations_end_their_lines_as_the_file_does():
    run("tag", write("unix.eaf", EAF), "--tier", "tx@*", "-o", "unix-out.eaf")
    Path("dos.eaf").write_bytes(EAF.replace("\n", "\r\n").encode())
    run("tag", "dos.eaf", "--tier", "tx@*", "-o", "dos-out.eaf")
    unix = Path("unix-out.eaf").read_bytes()
    assert b"</ANNOTATION>\n        <ANNOTATION><REF_ANNOTATION" in unix
    assert Path("dos-out.eaf").read_bytes() == unix.replace(b"\n", b"\r\n")
