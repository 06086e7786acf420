"""The report as one HTML page that needs no other file, and runs no script."""

import re
from collections.abc import Sequence
from html import escape

from hmmtag.common.text import plural, printable
from hmmtag.evaluation.scoring import Score
from hmmtag.model.hmm import Model

from .plots import Panel, image
from .scores import confusion_rows, headline_rows, tag_rows, word_rows
from .summary import training_rows

_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #1c2530; background: white }
body { max-width: 70rem; margin: 2rem auto; padding: 0 1rem }
h1 { margin-bottom: 0 }
h2 { border-bottom: 1px solid #d5dbe2; margin-top: 2rem }
table { border-collapse: collapse; font-variant-numeric: tabular-nums }
th, td { padding: .1rem 1.2rem .1rem 0; text-align: left; vertical-align: top; overflow-wrap: anywhere }
td:first-child { white-space: pre }
.figures td:nth-child(2), .tags td + td, .tags th + th { text-align: right }
figure { margin: 2rem 0; overflow-x: auto }
figure svg { height: auto }
"""


def _table(rows: Sequence[Sequence[str]], kind: str, header: bool = False) -> str:
    def line(row: Sequence[str], cell: str) -> str:
        return "<tr>" + "".join(f"<{cell}>{escape(printable(text))}</{cell}>" for text in row) + "</tr>\n"

    return (
        f'<table class="{kind}">\n'
        + "".join(line(row, "th" if header and not index else "td") for index, row in enumerate(rows))
        + "</table>"
    )


def _figure(panel: Panel, number: int) -> str:
    svg = re.sub(r"(?s)<metadata>.*?</metadata>", "", image([panel], "svg").decode(), count=1)
    # Ids must be unique on the page. Words are escaped, so they cannot form a tag.
    svg = re.sub(
        r"<[^>]*>",
        lambda tag: re.sub(r'( id="|href="#|url\(#)', rf"\1figure{number}-", tag[0]),
        svg[svg.index("<svg") :],
    )
    return f'<figure aria-label="{escape(panel.title)}">\n{svg}</figure>'


def html_page(name: str, model: Model | None, score: Score | None, panels: Sequence[Panel], top: int) -> str:
    title, of_rows = escape(printable(name)), bool(model and model.measures)
    parts = [f"<h1>{title}</h1>"]
    if model:
        sizes = f"{plural(len(model.tags), 'tag')}, {escape(model.describe_outputs())}, order {model.order}"
        parts += [f"<p>{sizes}</p>", _table(training_rows(model.training), "training")]
    if score:
        parts += [
            "<h2>Evaluation</h2>",
            _table(headline_rows(score, of_rows), "figures"),
            f"<p><code>{escape(score.signature)}</code></p>",
        ]
    parts += ["<h2>Pictures</h2>", *(_figure(panel, number) for number, panel in enumerate(panels))]
    if score and score.accuracy:
        parts += ["<h2>By tag</h2>", _table(tag_rows(score, top, of_rows), "tags", header=True)]
    if score and score.confusions:
        parts += ["<h2>Commonest confusions</h2>", _table(confusion_rows(score, top, of_rows), "errors", header=True)]
    if score and score.confusions and not of_rows:
        parts += ["<h2>Words with the most errors</h2>", _table(word_rows(score, top), "errors", header=True)]
    head = (
        '<meta charset="utf-8">\n<meta name="viewport" content="width=device-width">\n'
        f"<title>hmmtag report: {title}</title>\n<style>{_STYLE}</style>"
    )
    return (
        f'<!doctype html>\n<html lang="en">\n<head>\n{head}\n</head>\n<body>\n'
        + "\n".join(parts)
        + "\n</body>\n</html>\n"
    )
