"""TEI comes back valid, and its words are read whole."""

import random
from pathlib import Path
from xml.etree import ElementTree

import conllu
import pytest
from documents import TRAINING
from helpers import attempt, json_lines, run, write

import hmmtag
from hmmtag.formats.xml.elements import TEI

NAMESPACE = "http://www.tei-c.org/ns/1.0"
ADDED = ("s", "w", "pc")


@pytest.fixture(autouse=True)
def _model(_in_scratch_folder):
    hmmtag.train_supervised(write("train.conllu", TRAINING * 5)).save("model.json")


def document(*paragraphs):
    body = "".join(f"<p>{paragraph}</p>" for paragraph in paragraphs)
    return write("in.xml", f'<TEI xmlns="{NAMESPACE}"><text><body>{body}</body></text></TEI>')


def sentences_in(name):
    return [" ".join(row["words"]) for row in json_lines(run("tag", name, "--output-format", "jsonl"))]


def in_place(body, *options):
    return run("tag", document(body), *options).split("<p>", 1)[1].rsplit("</p>", 1)[0].replace('"', "'")


READINGS = {
    "a <app><lem>old</lem><wit>A B</wit><rdg>cold</rdg><note>so A</note></app> dog": "a old dog",
    "a <app><rdg>cold</rdg><rdgGrp><rdg>olde</rdg><lem>old</lem></rdgGrp></app> dog": "a old dog",
    "a <app><rdgGrp><rdg>old</rdg></rdgGrp><rdg>cold</rdg></app> dog": "a old dog",
    "a <choice><sic>dgo</sic><orig>dogge</orig></choice>": "a dgo",
    "dog<index><term>Canines</term></index> left": "dog left",
    "<ruby><rb>do</rb><rt>hound</rt></ruby>g left": "dog left",
    "said<cit><quote>we</quote><quote>left</quote><bibl>Smith</bibl></cit>": "said we left",
    "<expan><abbr>Aug<am>g</am></abbr><ex>usti</ex></expan>": "Augusti",
    "do<subst> <del>c</del> <add>g</add> </subst><surplus>g</surplus>s": "dogs",
    'gov-<pb n="2"/><fw>Page two</fw>\n<lb break="no"/>ernor': "governor",
    '<hi>gov⸗ </hi>\n<pb break="no"/> <lb/><hi>ernor</hi>': "governor",
    'gov<pc>-</pc><lb break="no"/>ernor': "governor",
    "gov<choice>\n <sic>re</sic>\n <corr>er</corr>\n</choice>nor": "governor",
    "<w>Dogs<note>my note</note></w> bark": "Dogs bark",
    "Dogs<gap><desc>a hole</desc></gap>bark": "Dogs bark",
}


def test_only_the_running_text_is_read():
    assert sentences_in(document(*READINGS)) == list(READINGS.values())


def test_what_is_apart_from_a_sentence_has_its_own():
    name = document(
        "a <stage>Smith</stage> dog", "<address><addrLine>Rome</addrLine><addrLine>Italy</addrLine></address>"
    )
    assert sorted(sentences_in(name)) == ["Italy", "Rome", "Smith", "a dog"]


@pytest.mark.parametrize(
    ("body", "wanted"),
    [
        ("<expan><ex>Dogs</ex></expan>", "<expan><s><w pos='N'><ex>Dogs</ex></w></s></expan>"),
        ("<w>Dogs</w><c> </c><c>.</c>", "<s><w pos='N'>Dogs</w><c> </c><pc pos='P'><c>.</c></pc></s>"),
        ("<name>Dog</name>s", "<s><name><w pos='N' part='I'>Dog</w></name><w pos='N' part='F'>s</w></s>"),
        ("<line>Dogs</line>", "<line><w pos='N'>Dogs</w></line>"),
    ],
)
def test_elements_go_where_tei_allows_them(body, wanted):
    assert in_place(body) == wanted


def test_words_without_a_valid_place_are_counted():
    done = attempt("tag", document("Dogs", "\n<idno>Dogs bark</idno>", "<ex>Cats sleep.</ex>"))
    assert "<idno>Dogs bark</idno>" in done.stdout and "in.xml:2: left 5 words untagged" in done.stderr


def test_words_within_a_word_are_a_multiword_token():
    inner = '<w norm="de" pos="mine"/><w norm="le"/>'
    body = f'<w>au{inner}</w>\n<w join="right">fish</w>\n<pc>.</pc> <pc join="left">.</pc>'
    assert "<w>au<w norm='de' pos='mine'/><w norm='le' pos='D'/></w>" in in_place(body, "--force")
    tokens = conllu.parse(run("tag", document(f"<s>{body}</s>"), "--output-format", "conllu", "--force"))[0]
    assert [(token["form"], token["upos"]) for token in tokens[:3]] == [("au", "_"), ("de", "mine"), ("le", "D")]
    assert tokens.metadata["text"] == "au fish.."


def test_other_xml_is_not_bound_by_teis_names():
    assert sentences_in(write("in.xml", "<shop><desc>Dogs <place>bark</place></desc></shop>")) == ["Dogs bark"]


def random_paragraphs(rng, count):
    """Paragraphs of TEI's inline elements, often within a word, each with the words that it has."""
    special = {"s", "w", "pc", "ref", "del", "surplus", "am", "fw", "metamark", "formula", "binaryObject", "witDetail"}
    special |= TEI["model.global.meta"] | TEI["model.noteLike"] | TEI["model.persNamePart"]
    inline = sorted((TEI["in s"] & TEI["holds text"]) - special)
    unread = ["<del>x y</del>", "<ptr/>", "<index><term>x</term></index>", "<desc>x</desc>", "<!--x-->", "<witEnd/>"]
    variants = [
        "<app> <lem>{}</lem> <rdg>x</rdg></app>",
        "<app><rdgGrp><rdg>{}</rdg></rdgGrp><rdg>x</rdg></app>",
        "<choice><sic>x</sic> <corr>{}</corr></choice>",
        "<subst><del>x</del><add>{}</add></subst>",
        "<ruby><rb>{}</rb><rt>x</rt></ruby>",
    ]

    def marked(text, depth):
        if not depth or not text:
            return text
        start, end = sorted(rng.choices(range(len(text) + 1), k=2))
        name, inner = rng.choice(inline), text[start:end]
        middle = rng.choice(
            [
                f"<{name}>{marked(inner, depth - 1) if name in TEI['holds s'] else inner}</{name}>",
                rng.choice(variants).format(marked(inner, depth - 1)),
                rng.choice(unread) + inner,
            ]
        )
        return marked(text[:start], depth - 1) + middle + marked(text[end:], depth - 1)

    for _ in range(count):
        words = rng.choices(["Dogs", "bark", "Cats", "sleep", "fish", "."], k=rng.randint(1, 8))
        yield marked(" ".join(words), rng.randint(1, 3)), words


def name_of(element):
    return element.tag.rpartition("}")[2]


def without_added(element):
    inner = (element.text or "") + "".join(without_added(child) + (child.tail or "") for child in element)
    return inner if name_of(element) in ADDED else f"[{element.tag} {inner}]"


@pytest.mark.parametrize("seed", range(4))
def test_any_document_stays_valid_and_its_words_whole(seed):
    paragraphs, words = zip(*random_paragraphs(random.Random(seed), 400), strict=True)
    run("tag", document(*paragraphs), "-o", "out.xml")
    root = ElementTree.parse("out.xml").getroot()
    assert without_added(root) == without_added(ElementTree.parse("in.xml").getroot())
    for parent in root.iter():
        for child in parent:
            assert name_of(child) not in ADDED or name_of(parent) in TEI[f"holds {name_of(child)}"]
            assert name_of(parent) not in ADDED or name_of(child) in TEI[f"in {name_of(parent)}"]
    assert len(root.findall(f".//{{{NAMESPACE}}}w")) > 1000
    for name in ("in.xml", "out.xml"):
        assert " ".join(sentences_in(name)).split() == [word for paragraph in words for word in paragraph]
    assert run("tag", "out.xml") == Path("out.xml").read_text()
