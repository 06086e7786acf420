"""Corpora as people save them. Each gives the sentences of the clean file, or an error that says where and why."""

import bz2
import gzip
import lzma
import random
import unicodedata
from dataclasses import replace

import conllu
import numpy as np
import pytest
from helpers import TOY, TOY_COLUMNS, TOY_CONLLU, TOY_SLASH, TOY_TEXT, refusal, run, words_of, write

import hmmtag
from hmmtag import limits
from hmmtag.common.text import canonical
from hmmtag.formats.corpora.answers import Answers, Predictions
from hmmtag.formats.corpora.layouts.table import render
from hmmtag.formats.corpora.layouts.text import Tokenised
from hmmtag.formats.corpora.options import ReadOptions, Tags
from hmmtag.formats.lexicons.reader import read_lexicon
from hmmtag.formats.source import streams
from hmmtag.formats.source import text as source
from hmmtag.model.inference import distributions
from hmmtag.model.sparse import TagLists
from hmmtag.reading.corpora import Reading


def batches(content, tags=Tags.ALL, known=(), name="in.txt", **options):
    return list(Reading(hmmtag.CorpusFile(write(name, content), **options), ReadOptions(tags=tags, known_words=known)))


def read(content, tags=Tags.ALL, **options):
    found = []
    for batch in batches(content, tags, **options):
        names = [*batch.tags, None]
        pairs = [(canonical(word), names[tag]) for word, tag in zip(batch.spellings(), batch.token_tags, strict=True)]
        found += filter(None, batch.by_sentence(pairs))
    return found


def read_words(content, **options):
    return words_of(read(content, Tags.IGNORED, **options))


def halves(text):
    cut = text.index("\n", len(text) // 2) + 1
    return text[:cut], text[cut:]


SAVED_AS = {
    "bom": lambda text: text.encode("utf-8-sig"),
    "bom mid-file": lambda text: b"".join(half.encode("utf-8-sig") for half in halves(text)),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 joined": lambda text: b"".join(half.encode("utf-16") for half in halves(text)),
    "utf-32": lambda text: text.encode("utf-32"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "crcrlf": lambda text: text.replace("\n", "\r\r\n").encode(),
    "no final newline": lambda text: text.rstrip().encode(),
    "trailing blanks": lambda text: text.replace("\n", "\t \n").encode(),
    "nfd": lambda text: unicodedata.normalize("NFD", text).encode(),
    "gzip": lambda text: b"".join(gzip.compress(half.encode(), mtime=0) for half in halves(text)),
    "bzip2": lambda text: bz2.compress(text.encode()),
    "xz": lambda text: lzma.compress(text.encode("utf-16")),
}


@pytest.mark.parametrize("save", SAVED_AS.values(), ids=SAVED_AS)
def test_every_reader_decodes_alike(save):
    for text in (TOY_COLUMNS, TOY_SLASH, TOY_CONLLU):
        assert read(save(text)) == TOY
    assert read_words(save(TOY_TEXT)) == words_of(TOY)
    assert read_words(save("The café opens.\nThey fish.\n"), tokenize=True) == [
        ["The", "café", "opens", "."],
        ["They", "fish", "."],
    ]
    entries = read_lexicon(write("lex", save("café\tN\nfish\tN\tV\ncrème\tN\n"))).entries
    assert entries == {"café": {"N": 0}, "fish": {"N": 0, "V": 0}, "crème": {"N": 0}}


@pytest.mark.parametrize("chunk", [1, 7, 64])
@pytest.mark.parametrize("save", ["utf-16", "crlf", "cr", "gzip"])
def test_chunk_boundaries_change_nothing(monkeypatch, chunk, save):
    whole = streams.ByteStream.chunks

    def chopped(self):
        data = b"".join(whole(self))
        return iter([data[:120], *(data[start : start + chunk] for start in range(120, len(data), chunk))])

    monkeypatch.setattr(streams.ByteStream, "chunks", chopped)
    assert read(SAVED_AS[save](TOY_COLUMNS * 3)) == TOY * 3


@pytest.mark.parametrize(("encoding", "line"), [("iso8859-14", 2), ("utf-16-le", 1), ("utf-16-be", 1)])
def test_an_encoding_is_never_guessed(encoding, line):
    content = "mae\ndŵr yma\n".encode(encoding)
    with pytest.raises(hmmtag.HmmtagError, match=rf"in.txt:{line}: .*--encoding"):
        read_words(content)
    assert read_words(content, encoding=encoding, format="text") == [["mae"], ["dŵr", "yma"]]


def test_broken_utf16_is_placed_by_its_line():
    with pytest.raises(hmmtag.HmmtagError, match=r"in.txt:3: .*--encoding"):
        read_words("a\nb\n".encode("utf-16") + b"\x00\xd8c\x00\n\x00")


@pytest.mark.parametrize(
    ("of_text", "of_list", "option"),
    [("latin2", "latin2", "--encoding"), ("latin2", "utf-8", "--encoding"), ("utf-8", "latin2", "--lexicon-encoding")],
)
def test_a_text_and_its_list_may_differ_in_encoding(of_text, of_list, option):
    text, lexicon = write("raw.txt", "első nő\n".encode(of_text)), write("lex.tsv", "első\tA\nnő\tN\n".encode(of_list))
    assert option in refusal("train-em", text, "--lexicon", lexicon)
    run("train-em", text, "--lexicon", lexicon, option, "latin2")
    assert run("tag", "--sources", stdin="nő első\n") == "nő/N[lexicon] első/A[lexicon]\n"


def test_xml_on_one_long_line_after_its_declaration():
    content = "<?xml version='1.0' encoding='UTF-8'?>\n<text>" + "<p>Dogs bark.</p>" * 9000 + "</text>"
    assert read_words(content) == [["Dogs", "bark", "."]] * 9000


@pytest.mark.parametrize("inside", ["\u2028", "\x85", "\xa0", " "])
def test_a_token_in_a_column_stays_whole(inside):
    assert read(f"a{inside}b\tX\nc\tY\n") == [[(f"a{inside}b", "X"), ("c", "Y")]]


def table(row, header=""):
    return header + "".join("".join(row(n, *pair) + "\n" for n, pair in enumerate(s, 1)) + "\n" for s in TOY)


LAYOUTS = {
    "runs of spaces": TOY_COLUMNS.replace("\t", "   "),
    "docstart": "-DOCSTART- -X- -X- O\n\n" + TOY_COLUMNS.replace("\t", " ") + "-DOCSTART-\n",
    "tnt comments": "%% a corpus\n%%\n" + TOY_COLUMNS.replace("\n\n", "\n\n%% next\n"),
    "empty sentences": "\n\n" + TOY_COLUMNS.replace("\n\n", "\n\n \n\n"),
    "header": "Word\tPOS\n" + TOY_COLUMNS,
    "title and header": "My corpus\n\nword\ttag\n" + TOY_COLUMNS,
    "header in French": "mot\tcatégorie\n" + TOY_COLUMNS,
    "header in another order": table(lambda n, word, tag: f"{tag}\t{n}\t{word}", "tag\tid\ttoken\n"),
    "csv": table(lambda n, word, tag: f"{word},{tag}", "word,tag\n").replace("\n\n", "\n,\n"),
    "csv without a header": table(lambda n, word, tag: f"{word},{tag}"),
    "quoted semicolons": table(lambda n, word, tag: f'"{word}";"{tag}"', 'sep=;\n"word";"tag"\n'),
    "csv with sentence ids": "sentence_id,word,tag\n"
    + "".join(f"{n},{w},{t}\n" for n, s in enumerate(TOY) for w, t in s),
    "conll-2009": table(lambda n, word, tag: f"{n}\t{word}\tlemma\tlemma\t{tag}\t{tag}" + "\t_" * 8),
    "conllu with spaces": TOY_CONLLU.replace("\t", "  "),
    "docstart among tabs": "-DOCSTART- -X- -X- O\n\n" + TOY_COLUMNS,
    "docstart among word/TAG": "-DOCSTART- -X- O\n" + TOY_SLASH,
    "sentence numbers": "".join(f"{n}\t{w}\t{t}\n" for n, s in enumerate(TOY) for w, t in s),
    "token numbers alone": table(lambda n, word, tag: f"{n}\t{word}\t{tag}", "ID\tFORM\tUPOS\n").replace("\n\n", "\n"),
    "word/TAG with tabs": TOY_SLASH.replace(" ", "\t"),
    "word_TAG": TOY_SLASH.replace("/", "_"),
    "a token a line": TOY_COLUMNS.replace("\t", "/"),
    "### boundaries": "###/###\n" + TOY_COLUMNS.replace("\t", "/").replace("\n\n", "\n###/###\n"),
}


@pytest.mark.parametrize("content", LAYOUTS.values(), ids=LAYOUTS)
def test_layouts_are_detected(content, caplog):
    caplog.set_level("INFO")
    assert read(content) == TOY
    assert caplog.messages[0].startswith("in.txt: ")
    assert read(content, Tags.OPTIONAL) == TOY
    assert read_words(content) == words_of(TOY)


@pytest.mark.parametrize(
    "text",
    [
        "3 1 3\n",
        "3 1 3\n1 1 2\n2 3 3\n",
        "eat fish\ndrink beer\n",
        "and/or\n",
        "hello\n",
        "see http://a.b/c now\n",
        "a , b\n\nc , d\n",
    ],
)
def test_short_text_is_text(text):
    assert read_words(text) == [line.split() for line in text.splitlines() if line]


@pytest.mark.parametrize(
    "text",
    [
        "The dog barks .\n" * 60,
        "".join(f"{a} {b} {c}\n" for a in ("the", "a") for b in ("dog", "cat", "bird") for c in ("runs", "sleeps")),
        "THE DOG BARKS .\nA CAT SLEEPS .\n",
        "buy IBM\nsell AAPL\n",
        "TCP/IP\n",
        "MAX_SIZE\n",
        "The dog barks .\nA cat sleeps .\n\nThe cat runs .\nA dog sleeps .\n",
        "word class is a term\nthat we use\n",
    ],
    ids=lambda text: text[:16],
)
def test_sentences_of_equal_length_are_not_a_table(text):
    assert read_words(text) == [line.split() for line in text.splitlines() if line]
    if " " in text and "IBM" not in text:
        with pytest.raises(hmmtag.HmmtagError, match="plain text"):
            read(text)


@pytest.mark.parametrize(
    "text", [TOY_SLASH, TOY_SLASH.replace("/", "_"), TOY_COLUMNS.replace("\t", " "), TOY_COLUMNS.replace("\t", ",")]
)
@pytest.mark.parametrize("tags", list(Tags)[1:])
def test_tags_in_lower_case(text, tags):
    assert read(text.lower(), tags) == [[(word, tag.lower()) for word, tag in sentence] for sentence in TOY]


@pytest.mark.parametrize(
    "text",
    [
        table(lambda n, word, _: f"{n}\t{word}"),
        "sentence_id,word\n" + "".join(f"{n},{w}\n" for n, s in enumerate(TOY) for w, _ in s),
    ],
)
def test_ids_beside_untagged_words(text):
    assert read_words(text) == words_of(TOY)


def test_numbers_as_words():
    assert read("1\tC\n2\tH\n3\tH\n", Tags.OPTIONAL) == [[("1", "C"), ("2", "H"), ("3", "H")]]
    assert read("I_PRP ate_VBD 1/2_CD\n") == [[("I", "PRP"), ("ate", "VBD"), ("1/2", "CD")]]


def test_tagged_text_is_not_tokenised_again(caplog):
    assert read(TOY_SLASH, Tags.OPTIONAL, tokenize=True) == TOY
    assert "--tokenize is ignored" in caplog.text


def test_one_word_a_line_may_have_spaces():
    assert read_words("Trả lời\nông\nnói\n.\n\nbán\nủy ban\n.\n") == [
        ["Trả lời", "ông", "nói", "."],
        ["bán", "ủy ban", "."],
    ]


FULL_CONLLU = """# sent_id = 1
# text = vámonos _ New York
1-2\tvámonos\t_\t_\t_\t_\t_\t_\t_\t_
1\tvamos\tir\tV\tv\tMood=Imp\t0\troot\t_\t_
2\tnos\tyo\tP\tp\t_\t1\tobj\t_\t_
2.1\tgap\t_\tX\t_\t_\t_\t_\t1:dep\t_
3\t_\t_\t_\tx\t_\t1\tdep\t_\tNote=a b
4\tNew York\t_\tN\tn\t_\t1\tobl\t_\tSpaceAfter=No
5\t#\t#\tS\ts\t_\t1\tdep\t_\t_

"""


def test_conllu_words_and_tag_columns():
    assert read(FULL_CONLLU) == [[("vamos", "V"), ("nos", "P"), ("_", None), ("New York", "N"), ("#", "S")]]
    assert [tag for _, tag in read(FULL_CONLLU, tag_column="upos+feats")[0][:3]] == ["V|Mood=Imp", "P|_", None]


@pytest.mark.parametrize(("column", "tag"), [("upos", "T"), ("xpos", "T"), ("upos+feats", "T|A=b|C=d")])
def test_conllu_comes_back_with_only_the_tags_changed(column, tag):
    (batch,) = batches(FULL_CONLLU, Tags.IGNORED, tag_column=column)
    output = render(batch, Answers([tag], np.zeros(5, int)), None).decode()
    changes = {"upos": {3: "T"}, "xpos": {4: "T"}, "upos+feats": {3: "T", 5: "A=b|C=d"}}[column]
    rows = [line.split("\t") for line in FULL_CONLLU.split("\n")]
    assert output.split("\n") == [
        "\t".join(changes.get(at, cell) if row[0].isdigit() else cell for at, cell in enumerate(row)) for row in rows
    ]


@pytest.mark.parametrize("seed", range(5))
def test_distributions_are_written_as_python_would_write_them(seed):
    rows, names = np.random.default_rng(seed).dirichlet([0.2] * 4, 500), ["N", "V", "é", "ADJ"]
    written = distributions(TagLists.full(rows), names).as_texts(str)
    ranked = (sorted(zip(row, names, strict=True), reverse=True) for row in rows)
    assert written == [",".join(f"{name}:{p:.4f}" for p, name in row if p >= 5e-5) for row in ranked]


@pytest.mark.parametrize("source_text", [FULL_CONLLU, "a b c d e\n"])
def test_conllu_with_every_answer_still_parses(source_text):
    (batch,) = batches(source_text, Tags.IGNORED)
    shares = distributions(TagLists.full(np.array([[0.75, 0.25]] * 5)), ["N|Case=Nom", "V"])
    answers = Answers(["V"], np.zeros(5, int), None, shares, [[(["V"] * 5, -1.5)]], Predictions(shares, [0, 5], 5))
    (sentence,) = conllu.parse(render(batch, answers, "conllu").decode())
    assert sentence.metadata["nbest_1"] == "-1.5000 V V V V V"
    assert {token["misc"]["TagProbabilities"] for token in sentence if isinstance(token["id"], int)} == {
        "N%7CCase%3DNom:0.7500,V:0.2500"
    }


@pytest.mark.parametrize(
    ("content", "wanted"),
    [
        ("a b\n\n\n  c\td  e f\n", "a/T b/T\n\n\nc/T d/T e/T f/T\n"),
        ("\na\nb\n\n", "\na\tT\nb\tT\n\n"),
        ("-DOCSTART- O\n\na N\nb V\n\n", "-DOCSTART- O\n\na N T\nb V T\n\n"),
        ("a\tN\t\nb\n", "a\tN\tT\nb\t\tT\n"),
        ('word,tag\n"=1+1",N\n",",P\n', 'word,tag,predicted_tag\n"=1+1",N,T\n",",P,T\n'),
        ("a_N b_V\n\nc_N d_V\n", "a_T b_T\n\nc_T d_T\n"),
        ("###/###\na/N\n###/###\n", "###/###\na/T\n###/###\n"),
        ("cafe\u0301 x\n", "cafe\u0301/T x/T\n"),
    ],
)
def test_output_mirrors_input(content, wanted):
    found = [
        render(batch, Answers(["T"], np.zeros(len(batch.tokens), int)), None)
        for batch in batches(content, Tags.IGNORED)
    ]
    assert b"".join(found).decode() == wanted


def test_hashes_and_slashes_inside_words():
    assert read("#\tS\n#nlp\tN\n") == [[("#", "S"), ("#nlp", "N")]]
    assert read_words("# is a word\n#nlp too\n")[0][0] == "#"
    assert read("1/2/CD and/or/Cc //SYM <s>/X 10.0/_\n") == [
        [("1/2", "CD"), ("and/or", "Cc"), ("/", "SYM"), ("<s>", "X"), ("10.0", None)]
    ]


@pytest.mark.parametrize("content", ["we fish/V\n", "we\nfish\tV\n", "we/_ fish/V\n"])
def test_partly_tagged_text(content):
    assert read(content, Tags.SOME) == [[("we", None), ("fish", "V")]]


def test_letters():
    assert read("ab/CV\nc/C e\u0301/V\n", format="chars") == [[("a", "C"), ("b", "V")], [("c", "C"), ("é", "V")]]
    assert read_words("ab c\n", format="chars") == [["a", "b"], ["c"]]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"%PDF-1.7\n...", "in.txt: looks like a PDF"),
        (b"PK\x03\x04....", "workbook"),
        (bytes(range(256)) * 4, "binary"),
        (gzip.compress(TOY_COLUMNS.encode(), mtime=0)[:-12], "cut short"),
        (TOY_COLUMNS.encode("utf-16")[:-1], "cut short"),
        (TOY_COLUMNS.encode() + b"x\xff\tN\n", r"in.txt:18: the byte 0xff.*--encoding"),
        ('{"tokens": ["a"], "labels": ["X"]}\n', "JSON"),
        ("# text = a b\n1\ta\t_\tX\t_\t_\t_\t_\t_\t_\n2\tb\n", "in.txt:3: found 2 fields"),
        (TOY_CONLLU.replace("2\tfish", "two\tfish"), "in.txt:6: .*id"),
        ("1\ta\t_\t_\tNN\t_\t_\t_\t_\t_\n", "upos column is all _.*xpos"),
        ("a/D b/N\nNew York/N is/V\n", "in.txt:2: 'New' has no /TAG"),
        ("a\tD\nb\n", "in.txt:2: there is no tag"),
        (TOY_COLUMNS.replace("\t", " ") + "New York N\n", "in.txt:18: .*space"),
        ("a\tD\n\tN\n", "in.txt:2: there is no word"),
        ('word,tag\n"a\nb",N\n', "in.txt:2: .*line break"),
        ("The DT\nNew York NNP\n\nLos Angeles NNP\nis VBZ\n", "in.txt:2: .*space"),
        ("1\tThe dog barks .\tx\n2\tA cat sleeps .\ty\n", "whole sentences"),
        ("The\tthe\tD\ndogs\tdog\tN\nbark\tbark\tV\n", "lemmas.*--tag-column"),
        (table(lambda n, word, tag: f"{tag}\t{word}"), "--word-column 2 --tag-column 1"),
        (TOY_TEXT, "in.txt:1: .*train-em"),
        ("a/D " + "x" * 10_001 + "/N\n", "in.txt:1: .*limit of 10,000"),
    ],
    ids=lambda value: ascii(value)[:30],
)
def test_bad_input_is_refused_with_its_place(content, message):
    with pytest.raises(hmmtag.HmmtagError, match=message):
        read(content)


@pytest.mark.parametrize(
    "tag_of", [lambda word: word.removesuffix("s"), lambda word: f"{abs(hash(word))}"], ids=["lemmas", "ids"]
)
def test_a_column_of_lemmas_or_ids_is_stopped(tag_of):
    words = [f"word{n}{ending}" for n in range(2500) for ending in ("", "s")]
    with pytest.raises(hmmtag.HmmtagError, match=r"\('.*--tag-column"):
        hmmtag.train_supervised(write("in.tsv", "".join(f"{word}\t{tag_of(word)}\n" for word in words)))


@pytest.mark.parametrize("content", ["a " * 600, "a\n" * 600], ids=["line", "sentence"])
def test_a_sentence_past_the_limit_is_refused(monkeypatch, content):
    monkeypatch.setattr(limits, "SENTENCE_BYTES", 1000)
    with pytest.raises(hmmtag.HmmtagError, match=r"in.txt:1: a sentence runs past the limit"):
        read_words(content)


def test_a_word_with_a_space_is_never_written_as_two():
    (batch,) = batches("New York\tN\nis\tV\n")
    with pytest.raises(hmmtag.HmmtagError, match=r"in.txt:1: 'New York' has a space"):
        render(batch, Answers(["N"], np.zeros(2, int)), "slash")


def test_untokenised_prose_gets_one_hint(caplog):
    assert read_words("The dog barks.\nIt stops.\n")[0] == ["The", "dog", "barks."]
    assert caplog.text.count("--tokenize") == 1


def test_an_unknown_encoding_is_a_usage_error():
    with pytest.raises(hmmtag.HmmtagError, match="klingon"):
        source.TextSource(write("in.txt", "a"), "klingon")


PIECES = [*"abé日#/_,;\"'=|.0-", "<s>", "\xa0x", "x\u2028y", "%"]


@pytest.mark.parametrize("output_format", ["conllu", "columns", "slash"])
@pytest.mark.parametrize("seed", range(25))
def test_what_is_written_reads_back(output_format, seed):
    rng = random.Random(seed)
    tags = ["N", "v", "PRP$", ",", "B-NP", "X|a=b"]

    def word():
        inner = " " * (output_format != "slash" and rng.random() < 0.1)
        return canonical(inner.join(rng.choices(PIECES, k=rng.randint(1, 3)))).replace("%%", "%")

    corpus = [[(word(), rng.choice(tags)) for _ in range(rng.randint(1, 6))] for _ in range(rng.randint(2, 8))]
    (batch,) = batches(
        "".join("".join(f"{n}\t{w}\t_\t{t}" + "\t_" * 6 + "\n" for n, (w, t) in enumerate(s, 1)) + "\n" for s in corpus)
    )
    plain = replace(batch, block=None, layout=Tokenised())
    column = "upos+feats" if output_format == "conllu" else None
    found = read(
        render(plain, Answers(batch.tags, batch.token_tags), output_format), format=output_format, tag_column=column
    )
    assert [[(word, tag.removesuffix("|_")) for word, tag in sentence] for sentence in found] == corpus
