"""Lemmas, multiword tokens, and output that can be traced to its input."""

import json
import random
from collections import Counter
from pathlib import Path

import conllu
import pytest
from helpers import json_lines, refusal, run, write

import hmmtag
from hmmtag.model.words.lemmas._analogy import EditVotes, edited


def treebank(*sentences):
    """From `word/TAG/lemma` tokens; `form=` before a word opens a range of two."""
    lines = []
    for sentence in sentences:
        for number, token in enumerate(sentence.split(), 1):
            form, _, token = token.rpartition("=")
            word, tag, lemma = token.split("/")
            lines += [f"{number}-{number + 1}\t{form}" + "\t_" * 8] * bool(form)
            lines.append(f"{number}\t{word}\t{lemma}\t{tag}" + "\t_" * 6)
        lines.append("")
    return "\n".join(lines) + "\n"


PORTUGUESE = treebank(
    *["gosta/V/gostar do=de/P/de o/D/o gato/N/gato ./S/."] * 3,
    *["ele/R/ele nos/R/nós viu/V/ver ./S/.", "mora/V/morar nos=em/P/em os/D/o campos/N/campo ./S/."] * 3,
    *(f"ele/R/ele {verb}a-se={verb}a/V/{verb}ar se/R/se ./S/." for verb in ("lav", "cal", "deit")),
)


@pytest.fixture
def _portuguese():
    run("train-supervised", write("train.conllu", PORTUGUESE))


@pytest.mark.parametrize(
    ("examples", "word", "lemma"),
    [
        ("walked/walk jumped/jump tried/try cried/cry", "fried", "fry"),
        ("книги/книга руки/рука реки/река", "ноги", "нога"),
        ("wanapika/pika wanasoma/soma wanacheza/cheza", "wanalima", "lima"),
        ("gemacht/machen gesagt/sagen gefragt/fragen", "gelacht", "lachen"),
        ("Dogs/dog Cats/cat", "Owls", "owl"),
        ("Annas/Anna Bos/Bo", "Evas", "Eva"),
    ],
)
def test_an_unknown_word_gets_its_lemma_by_analogy(examples, word, lemma):
    tagger = hmmtag.train_supervised(write("in.conllu", treebank(*examples.replace("/", "/X/").split())))
    assert tagger.lemmatize([word]) == [lemma]


@pytest.mark.parametrize(
    ("layout", "content"),
    [
        ("languagetool", "geese\tgoose\tN\nran\trun\tV\n"),
        ("lefff", "geese\tN\tgoose\nran\tV\trun\n"),
        ("treetagger", "geese\tN goose\nran\tV run\n"),
        ("unimorph", "goose\tgeese\tN\nrun\tran\tV\n"),
        ("auto", "word,lemma,tag\ngeese,goose,N\nran,run,V\n"),
    ],
)
def test_lemmas_come_from_any_list(layout, content):
    words = hmmtag.LexiconFile(write("list.txt", content), format=layout)
    other_tags = [[("geese", "noun"), ("ran", "verb")]]
    for tagger in (
        hmmtag.train_em([["geese", "ran"]], lexicon=words),
        hmmtag.train_supervised(other_tags, dictionary=words),
    ):
        tagger.save("model.json")
        assert hmmtag.load("model.json").lemmatize(["Geese", "ran"]) == ["goose", "run"]


def test_a_lemma_column_is_learnt_and_written_in_every_format():
    run("train-supervised", write("in.tsv", "cats\tN\tcat\nwalked\tV\twalk\n\ndogs\tN\tdog\nbarked\tV\tbark\n"))
    tag = "tag", "--lemmas", "--output-format"
    assert run(*tag, "slash", stdin="cats barked\n") == "cats/N[=cat] barked/V[=bark]\n"
    assert run(*tag, "columns", stdin="cats barked\n") == "cats\tN\tcat\nbarked\tV\tbark\n\n"
    assert [token["lemma"] for token in conllu.parse(run(*tag, "conllu", stdin="cats barked\n"))[0]] == ["cat", "bark"]
    assert json.loads(run(*tag, "jsonl", stdin="cats barked\n"))["lemmas"] == ["cat", "bark"]
    gold = write("gold.conllu", treebank("cats/N/cat barked/V/barky"))
    assert hmmtag.load("model.json").score(gold).lemma_accuracy == 0.5
    write("found.conllu", run("tag", "--lemmas", gold))
    assert json.loads(run("score", gold, "--predicted", "found.conllu", "--json"))["lemma_accuracy"] == 0.5


def test_a_model_without_lemmas_says_how_to_get_them(toy_model):
    assert "--dictionary" in refusal("tag", "--lemmas", stdin="they fish\n")


@pytest.mark.usefixtures("_portuguese")
def test_multiword_tokens_are_split_where_the_context_calls_for_it():
    text = "Gosta do gato. Ele nos viu. Mora nos campos. Ele mata-se."
    found = conllu.parse(run("tag", "--tokenize", "--output-format", "conllu", stdin=text + "\n"))
    assert [" ".join(token["form"] for token in sentence) for sentence in found] == [
        "Gosta do de o gato .",
        "Ele nos viu .",
        "Mora nos em os campos .",
        "Ele mata-se mata se .",
    ]
    assert (found[3][1]["id"], found[3][1]["misc"], found[3][3]["misc"]) == ((2, "-", 3), {"SpaceAfter": "No"}, None)
    assert " ".join(sentence.metadata["text"] for sentence in found) == text


@pytest.mark.usefixtures("_portuguese")
def test_scoring_from_prose():
    write("gold.conllu", treebank("gosta/V/gostar do/P/do gato/V/gato ./S/."))
    scores = json.loads(run("score", "gold.conllu", "--from-prose", "--json"))
    # Four gold words and five found; all but `do` align, and one of those has another tag.
    assert scores == pytest.approx(
        {"sentence_f1": 1, "token_f1": 1, "word_f1": 6 / 9, "tag_f1": 4 / 9, "lemma_f1": 6 / 9}
    )


@pytest.mark.parametrize("seed", range(4))
def test_offsets_find_each_word_in_its_file(toy_model, seed):
    rng = random.Random(seed)
    end = ["\n", "\r\n"][seed % 2]
    pieces = ["They", "café.", "日本", "👍🏽", "(fish)", end, end * 2, "\t", "\xa0"]
    text = end + " ".join(rng.choices(pieces, k=300))
    write("in.txt", text.encode(["utf-8-sig", "utf-16"][seed // 2]))
    answers = json_lines(run("tag", "in.txt", "--tokenize", "--format", "text", "--output-format", "jsonl"))
    assert {answer["file"] for answer in answers} == {"in.txt"}
    assert all([text[a:b] for a, b in answer["offsets"]] == answer["words"] for answer in answers)


def test_a_folder_gets_an_output_for_each_input(toy_model):
    Path("in/more").mkdir(parents=True)
    (
        write("in/a.txt", "They fish. They fish.\n\nThey fish.\n"),
        write("in/more/a.txt", "They fish.\n"),
        write("in/z.txt", ""),
    )
    run("tag", "in", "--tokenize", "--output-format", "conllu", "--placeholder-heads", "-o", "out/")
    first, second, empty = (conllu.parse(Path(f"out/{name}.conllu").read_text()) for name in ("a", "more/a", "z"))
    assert [sentence.metadata["sent_id"] for sentence in first + second + empty] == ["1-1", "1-2", "1-3", "2-1"]
    assert [("newdoc id" in s.metadata, "newpar" in s.metadata) for s in first] == [
        (True, True),
        (False, False),
        (False, True),
    ]
    assert [token["head"] for token in second[0]] == [0, 1, 1]
    assert "also an input" in refusal("tag", "in", "-o", "in/")
    assert "another output" in refusal("tag", "in/a.txt", "in/more/a.txt", "-o", "out/")


def test_json_lines_come_back_with_their_other_keys(toy_model):
    given = (
        '{"id": 1, "words": ["they", "fish"], "nbest": []}\n{"text": "They fish. They fish.", "meta": {"a": null}}\n'
    )
    first, second = json_lines(run("tag", stdin=given))
    assert (first["id"], first["tags"], "nbest" in first) == (1, ["P", "V"], False)
    assert (second["meta"], second["sentence_lengths"], second["offsets"][3]) == ({"a": None}, [3, 3], [11, 15])
    assert "stdin:3: is not valid JSON" in refusal("tag", stdin=given + "{\n")
    assert hmmtag.train_supervised(write("in.jsonl", json.dumps(first))).tags == ("P", "V")


def test_a_records_own_keys_are_never_lost(toy_model):
    (found,) = json_lines(run("tag", stdin='{"text": "They fish.", "tags": ["news"], "sources": ["bbc"]}\n'))
    assert (found["input_tags"], found["sources"], len(found["tags"])) == (["news"], ["bbc"], 3)


def test_documents_keep_their_ids_and_text_in_conllu(toy_model):
    records = (
        '{"id": "a", "text": "They fish."}\n{"id": "none", "text": ""}\n{"id": "b", "text": "A fish, they like."}\n'
    )
    marked = '<doc id="a">\nThey fish.\n</doc>\n<doc n="2" id="b">\nA fish, they like.\n</doc>\n'
    for given in (records, marked):
        output = run("tag", "--tokenize", "--output-format", "conllu", stdin=given)
        comments = [line for line in output.splitlines() if line.startswith(("# newdoc", "# text"))]
        assert comments == ["# newdoc id = a", "# text = They fish.", "# newdoc id = b", "# text = A fish, they like."]
        assert output.count("SpaceAfter=No") == 3


def test_lemmas_are_learnt_from_json_lines():
    record = {"words": ["geese", "ran"], "tags": ["N", "V"], "lemmas": ["goose", "run"]}
    assert hmmtag.train_supervised(write("in.jsonl", json.dumps(record))).lemmatize(record["words"]) == record["lemmas"]


@pytest.mark.parametrize("seed", range(6))
def test_the_chances_of_edits_follow_their_formula(seed):
    rng = random.Random(seed)
    words = sorted({"".join(rng.choices("abé", k=rng.randint(1, 7))) for _ in range(5 * 4**seed)})
    examples = [(word, (word[: rng.choice([0, 0, 1, 2])], rng.choice(["", "", "x"]))) for word in words]
    fronts, backs = EditVotes(examples, 2.0), EditVotes([], 2.0)
    for word in ("".join(rng.choices("abéz", k=rng.randint(3, 8))) for _ in range(20)):
        chances = Counter({("", ""): 1.0})
        for size in range(len(word) + 1):
            voters = [edit for own, edit in examples if own.startswith(word[:size])]
            votes = Counter(edit for edit in voters[:: len(voters) // 400 + 1] if word.startswith(edit[0]))
            chances = Counter({e: (votes[e] + 2 * chances[e]) / (votes.total() + 2) for e in {*chances, *votes}})
        wanted = {added + word[len(cut) :]: chance for (cut, added), chance in chances.items()}
        assert edited(word, fronts, backs) == pytest.approx(wanted)


def test_a_text_keeps_its_structure_among_other_records(toy_model):
    records = '{"text": ""}\n{"id": "x", "text": "They fish."}\n{"words": ["a", "fish"]}\n{"words": []}\n'
    first, second = conllu.parse(run("tag", "--output-format", "conllu", stdin=records))
    assert first.metadata == {"newdoc id": "x", "sent_id": "1-2.1", "text": "They fish."}
    assert second.metadata["text"] == "a fish"


def test_a_decomposed_multiword_token_is_composed_in_conllu():
    rows = [("1-2", "à", "_"), ("1", "a", "ADP"), ("2", "a", "DET"), ("3", "praia", "NOUN")]
    run("train-supervised", write("pt.conllu", "".join(f"{n}\t{w}\t_\t{t}" + "\t_" * 6 + "\n" for n, w, t in rows)))
    assert "\n1-2\tà\t" in run("tag", "--tokenize", "--output-format", "conllu", stdin="a\u0300 praia\n")
