"""HTML, as browsers take it. It comes back as word/TAG, since an `<s>` in a page would strike its text through."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from hmmtag.formats.corpora.answers import Answers
from hmmtag.formats.corpora.documents import DocumentLayout
from hmmtag.formats.corpora.layout import Batch, RunningText, WriteOptions
from hmmtag.formats.corpora.options import ReadOptions
from hmmtag.formats.corpora.sample import Sample
from hmmtag.formats.prose.texts import Passage

from .slash import Slash

_UNREAD = ("head", "script", "style", "template", "svg", "math", "rt", "rp")
# HTML's text-level elements. Any other parts the text around it.
_INLINE = {
    *("a", "abbr", "b", "bdi", "bdo", "big", "cite", "code", "data", "del", "dfn", "em", "font", "i", "img", "ins"),
    *("kbd", "mark", "q", "ruby", "s", "samp", "small", "span", "strike", "strong", "sub", "sup", "time", "tt", "u"),
    *("var", "wbr", "br"),
}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class WebPage(DocumentLayout):
    format, holds_tags, holds_analyses = "html", False, False

    @classmethod
    def recognises(cls, sample: Sample) -> bool:
        return sample.root.lower() == "html" or bool(sample.root and re.search(r"(?i)\.html?(\.gz)?$", sample.name))

    def describe(self) -> str:
        return "HTML"

    def batches(self, text: RunningText, options: ReadOptions) -> Iterator[Batch]:
        text.source.line_shifts = None
        yield self.batch_of(list(_passages(b"".join(text.blocks), text.line)), options, text.source.name)

    def give_back(self, batch: Batch, answers: Answers, options: WriteOptions) -> bytes:
        return Slash.write(batch, answers, options)


def _passages(page: bytes, first_line: int) -> Iterator[Passage]:
    from lxml import etree, html

    parser = html.HTMLParser(encoding="utf-8", remove_comments=True, remove_pis=True, huge_tree=True)
    root = etree.fromstring(page, parser)
    if root is None:
        return
    etree.strip_elements(root, *_UNREAD, with_tail=False)
    pieces, line = list[str](), first_line
    for event, element in etree.iterwalk(root, ("start", "end")):
        if element.tag not in _INLINE:
            if words := "".join(pieces).split():
                yield Passage(" ".join(words), line)
            pieces, line = [], first_line + (element.sourceline or 1) - 1
        pieces += [" " * (element.tag == "br"), (element.text if event == "start" else element.tail) or ""]
