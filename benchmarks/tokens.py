"""Token and sentence F1 of --tokenize on the `# text` lines of a treebank, as in the CoNLL 2018 shared task."""

import tempfile
from itertools import accumulate, pairwise
from pathlib import Path

from benchmarks.corpora import split_file, text_of
from benchmarks.harness import HMMTAG, run

Spans = set[tuple[int, int]]


def _sentences(conllu: str) -> list[tuple[str, list[str], bool]]:
    """Each sentence's text, its words, and whether it starts a paragraph."""
    result = []
    for block in filter(str.strip, conllu.split("\n\n")):
        lines = block.strip("\n").split("\n")
        text = next(line.removeprefix("# text = ") for line in lines if line.startswith("# text = "))
        words = [row[1] for row in (line.split("\t") for line in lines) if row[0].isdigit()]
        result.append((text, words, any(line.startswith(("# newpar", "# newdoc")) for line in lines)))
    return result


def _spans(pieces: list[str]) -> Spans:
    return set(pairwise(accumulate((len("".join(piece.split())) for piece in pieces), initial=0)))


def _f1(gold: list[str], found: list[str]) -> float:
    assert "".join("".join(gold).split()) == "".join("".join(found).split()), "the texts differ"
    return 200 * len(_spans(gold) & _spans(found)) / (len(gold) + len(found))


def tokenizer_rows(folder: Path, split: str = "test") -> list[list[str]]:
    train, held_out = split_file(folder, "train"), split_file(folder, split)
    assert train and held_out
    gold = _sentences(text_of(held_out))
    layouts = {
        "a sentence a line": "".join(f"{text}\n" for text, _, _ in gold),
        "running paragraphs": "".join(("\n\n" if opens else " ") + text for text, _, opens in gold),
    }
    rows = []
    with tempfile.TemporaryDirectory() as scratch:
        model, prose, output = (Path(scratch, name) for name in ("model.json", "prose.txt", "out.conllu"))
        run([*HMMTAG, "train-supervised", train, "-o", model])
        for name, text in layouts.items():
            prose.write_text(text, encoding="utf-8")
            run([*HMMTAG, "tag", prose, "-m", model, "--tokenize", "--output-format", "conllu", "-o", output])
            found = _sentences(output.read_text(encoding="utf-8"))
            tokens = _f1(*([word for _, words, _ in side for word in words] for side in (gold, found)))
            sentences = _f1(*(["".join(words) for _, words, _ in side] for side in (gold, found)))
            rows.append([name, f"{tokens:.2f}", f"{sentences:.2f}"])
    return rows
