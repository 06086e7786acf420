"""Each document format, tagged in place at several sizes, to show that the time is linear."""

from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from xml.sax.saxutils import escape

from benchmarks.corpora import whole, words_of
from benchmarks.harness import HMMTAG, run
from benchmarks.whole_jobs import Files

SIZES = (10_000, 100_000, 1_000_000)  # tokens


def tei(texts: list[str]) -> str:
    body = "".join(f"<p>{escape(text)}</p>\n" for text in texts)
    return f'<TEI xmlns="http://www.tei-c.org/ns/1.0"><text><body>{body}</body></text></TEI>'


def flextext(texts: list[str]) -> str:
    paragraph = '<paragraph><phrases><phrase><item type="txt" lang="en">{}</item></phrase></phrases></paragraph>\n'
    body = "".join(paragraph.format(escape(text)) for text in texts)
    return f'<document version="2"><interlinear-text><paragraphs>{body}</paragraphs></interlinear-text></document>'


def elan(texts: list[str], more: str = "") -> str:
    slots = "".join(f'<TIME_SLOT TIME_SLOT_ID="t{n}" TIME_VALUE="{1000 * n}"/>\n' for n in range(len(texts) + 1))
    annotations = "".join(
        f'<ANNOTATION><ALIGNABLE_ANNOTATION ANNOTATION_ID="a{n}" TIME_SLOT_REF1="t{n}" TIME_SLOT_REF2="t{n + 1}">'
        f"<ANNOTATION_VALUE>{escape(text)}</ANNOTATION_VALUE></ALIGNABLE_ANNOTATION></ANNOTATION>\n"
        for n, text in enumerate(texts)
    )
    return (
        f'<ANNOTATION_DOCUMENT FORMAT="3.0" VERSION="3.0"><HEADER/><TIME_ORDER>{slots}</TIME_ORDER>'
        f'<TIER LINGUISTIC_TYPE_REF="speech" TIER_ID="tx">{annotations}</TIER>{more}'
        '<LINGUISTIC_TYPE LINGUISTIC_TYPE_ID="speech" TIME_ALIGNABLE="true"/></ANNOTATION_DOCUMENT>'
    )


def elan_with_words(texts: list[str]) -> str:
    words = "".join(
        f'<ANNOTATION><REF_ANNOTATION ANNOTATION_ID="w{n}-{at}" ANNOTATION_REF="a{n}"'
        + (f' PREVIOUS_ANNOTATION="w{n}-{at - 1}"' if at else "")
        + f"><ANNOTATION_VALUE>{escape(word)}</ANNOTATION_VALUE></REF_ANNOTATION></ANNOTATION>\n"
        for n, text in enumerate(texts)
        for at, word in enumerate(text.split())
    )
    return elan(
        texts,
        f'<TIER LINGUISTIC_TYPE_REF="word" PARENT_REF="tx" TIER_ID="word">{words}</TIER>'
        '<LINGUISTIC_TYPE CONSTRAINTS="Symbolic_Subdivision" LINGUISTIC_TYPE_ID="word"/>',
    )


def toolbox(texts: list[str]) -> str:
    return "".join(f"\\ref {number}\n\\tx {text}\n\n" for number, text in enumerate(texts))


def table(texts: list[str]) -> str:
    return "id,text\n" + "".join(f'{number},"{text.replace(chr(34), "")}"\n' for number, text in enumerate(texts))


FORMATS = {
    "TEI": tei,
    "FLEx": flextext,
    "ELAN": elan,
    "ELAN that has a tier of words": elan_with_words,
    "Toolbox": toolbox,
    "A table of texts": table,
}


def documents(folder: Path, scratch: Path, lists: Path) -> Iterator[list[str]]:
    yield ["`tag`, with a model of en_ewt", *(f"{size:,} tokens" for size in SIZES)]
    model = Files(folder, lists, scratch).treebank_model(HMMTAG, "treebank.json")
    sentences, path = words_of(whole(folder / "brown", "tags")), scratch / "document"
    tokens_a_sentence = sum(map(len, sentences)) / len(sentences)
    for name, document in FORMATS.items():
        costs = []
        for size in SIZES:
            texts = list(map(" ".join, islice(sentences, round(size / tokens_a_sentence))))
            path.write_text(document(texts), encoding="utf-8")
            costs.append(run([*HMMTAG, "tag", path, "-m", model, "-o", scratch / "tagged"]))
            (scratch / "tagged").unlink()
        yield [name, *map(str, costs)]
