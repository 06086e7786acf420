"""Finding words where spaces do not show them, beside UDPipe and jieba."""

import re
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import hmmtag
from benchmarks import peers
from benchmarks.annotation import udpipe_from_prose
from benchmarks.corpora import read, split_file
from benchmarks.corpora import text_of as file_text
from benchmarks.harness import HMMTAG, run, side_by_side
from benchmarks.word_lists import published
from hmmtag.api.annotator import Annotator
from hmmtag.api.prose_scores import prose_scores, text_of
from hmmtag.common.sentences import batches_of
from hmmtag.evaluation.from_prose import aligned_words
from hmmtag.formats.corpora.options import ReadOptions
from hmmtag.reading.corpora import Reading

TREEBANKS = {"zh_gsdsimp": "dev", "th_tud": "train", "vi_vtb": "train"}
WITH_UDPIPE = ("zh_gsdsimp", "vi_vtb")  # it needs minutes for each, and far longer for Thai
_JIEBA = "import sys, jieba\nfor line in sys.stdin: print(*jieba.cut(line.strip()))"
Rows = Iterator[list[str]]


def _running_text(treebank: Path) -> str:
    return "".join(map(text_of, Reading(treebank, ReadOptions())))


def _scores(tagger: hmmtag.Tagger, test: Path, tags: bool = True) -> str:
    found = prose_scores(Annotator(tagger._model), test, "viterbi")
    return f"{100 * found['word_f1']:.1f}" + f", {100 * found['tag_f1']:.1f}" * tags


def _jieba(test: Path) -> str:
    import jieba

    right = words = 0
    for gold in Reading(test, ReadOptions()):
        found = next(batches_of([[word for word in jieba.cut(text_of(gold)) if word.strip()]], "jieba"))
        right, words = right + len(aligned_words(gold, found)[0]), words + len(gold.tokens) + len(found.tokens)
    return f"{200 * right / words:.1f}"


def word_boundaries(folder: Path, lists: Path) -> Rows:
    yield ["Treebank", "Trained from", "**hmmtag**", "Peer"]
    with tempfile.TemporaryDirectory() as scratch:
        for name, split in TREEBANKS.items():
            train, test = (Path(str(split_file(folder / name, part))) for part in (split, "test"))
            (raw := Path(scratch, "raw.txt")).write_text(_running_text(train), encoding="utf-8")
            from_list = partial(hmmtag.train_em, hmmtag.CorpusFile(raw, tokenize=True))
            theirs = udpipe_from_prose(folder / name, test) if name in WITH_UDPIPE and peers.has("ufal") else None
            peer = "UDPipe: {:.1f}, {:.1f}".format(*theirs) if theirs else ""
            yield [name, "The treebank", f"**{_scores(hmmtag.train_supervised(train), test)}**", peer]
            sentences = read(folder / name, split, "upos")
            entries: dict[str, Any] = {}
            for word, tag in (token for sentence in sentences for token in sentence):
                entries.setdefault(word, set()).add(tag)
            yield ["", "Its raw text and a list of its words", f"**{_scores(from_list(lexicon=entries), test)}**", ""]
            if name == "zh_gsdsimp":
                words, peer = published(lists, "jieba"), f"jieba: {_jieba(test)}" if peers.has("jieba") else ""
                yield [
                    "",
                    "The treebank, with jieba's list",
                    f"**{_scores(hmmtag.train_supervised(train, dictionary=words), test)}**",
                    "",
                ]
                yield ["", "Raw text and jieba's list", f"**{_scores(from_list(lexicon=words), test, False)}**", peer]
                taught = hmmtag.train_em(
                    hmmtag.CorpusFile(raw, tokenize=True), dictionary=words, tagged=sentences[:100]
                )
                yield ["", "Those, and 100 tagged sentences", f"**{_scores(taught, test)}**", ""]


def written_together(corpora: Path, lists: Path, panel: Path) -> Rows:
    """The first half of the Coptic text is scored, and any tagged sentences come from the second."""
    yield ["Language", "Trained from", "Word F1"]
    dev, test = (Path(str(split_file(corpora / "he_iahltwiki", split))) for split in ("dev", "test"))
    yield ["Hebrew", "A treebank's dev split", _scores(hmmtag.train_supervised(dev), test, False)]
    coptic = panel.parent / "field" / "coptic"
    sentences = [f"{block}\n\n" for block in file_text(coptic / "gold.conllu.gz").strip().split("\n\n")]
    half, dictionary = len(sentences) // 2, next(coptic.glob("dictionary*"))
    texts = {
        "raw.txt": [f"{line}\n\n" for line in re.findall("# text = (.*)", "".join(sentences))],
        "test.conllu": sentences[:half],
        "few.conllu": sentences[half::7],
    }
    with tempfile.TemporaryDirectory() as scratch:
        raw, test, few = paths = [Path(scratch, name) for name in texts]
        for path, parts in zip(paths, texts.values(), strict=True):
            path.write_text("".join(parts), encoding="utf-8")
        train = partial(hmmtag.train_em, hmmtag.CorpusFile(raw, tokenize=True))
        yield ["Coptic", "Its dictionary and raw text", _scores(train(lexicon=dictionary), test, False)]
        taught = train(dictionary=dictionary, tagged=few)
        yield ["", f"Those, and {len(texts['few.conllu'])} tagged sentences", _scores(taught, test, False)]


def chinese_speed(folder: Path) -> Rows:
    yield ["Chinese, whole process", "jieba, splitting alone", "hmmtag, splitting and tagging", "Ratio"]
    splits = [Path(str(split_file(folder / "zh_gsdsimp", split))) for split in ("dev", "test")]
    text = "".join(map(_running_text, splits)).replace("\n", "")
    with tempfile.TemporaryDirectory() as scratch:
        model, path = Path(scratch, "model.json"), Path(scratch, "text.txt")
        hmmtag.train_supervised(splits[0]).save(model)
        for millions, end in ((2, "。\n"), (20, "。\n"), (1, "。"), (10, "。")):
            path.write_text((text * (millions * 10**6 // len(text))).replace("。", end) + "\n", encoding="utf-8")
            contenders = {"ours": partial(run, [*HMMTAG, "tag", path, "-m", model])}
            if millions == 2 and peers.has("jieba"):
                contenders["jieba"] = partial(run, [sys.executable, "-c", _JIEBA], path)
            costs = side_by_side(contenders, 3 if millions == 2 else 1)
            ratio = f"**{costs['jieba'].seconds / costs['ours'].seconds:.1f}×**" if "jieba" in costs else ""
            name = f"{millions}M characters{' on one line' * (end == '。')}"
            yield [name, str(costs.get("jieba", "")), str(costs["ours"]), ratio]
