"""What `explain` shows: the tables of one sentence, as JSON values and as text."""

import math
from collections import defaultdict
from collections.abc import Callable
from typing import Any

import numpy as np

from hmmtag.common.arrays import Floats, appended, divide, run_starts, segment_sum
from hmmtag.errors import HmmtagError
from hmmtag.model.hmm import Model
from hmmtag.model.inference import RESCUE, Inference
from hmmtag.model.plain import why_not_plain
from hmmtag.model.words.candidates.lookup import Candidates

from .given_path import path_text
from .sources import candidate_sources
from .tables import labeller, section, terminal_width

Facts = dict[str, Any]
_MOST_WORDS = 1000
_SMALLEST_UNSCALED = 1e-250
_GRID_CELLS = 100  # up to this many tags times words, each table is a grid, as in a textbook
_GRID_WORDS, _GRID_COLUMN = 12, 14
_USUAL_TOP = 20
_NUMBERS_WIDTH = 95  # a narrower terminal gets fewer digits
Label = Callable[[str], str]
_SMALLEST_COUNT = 5e-7


def explain(inference: Inference) -> Facts:
    """At order 2 a state is a pair of tags. Its tables are by the later tag, so forward * backward still holds."""
    model, sentence, candidates = inference.model, inference.sentences, inference.emissions
    tokens, words = sentence.tokens, sentence.spellings()
    if len(tokens) > _MOST_WORDS:
        raise HmmtagError(f"the sentence has {len(tokens):,} tokens, and the limit for a trellis is {_MOST_WORDS:,}")
    path = inference.decode()
    possible = not inference.impossible.any()
    lattice = inference.lattice if possible else candidates.lattice(RESCUE)
    lists = candidates.lists.take(tokens)
    states = np.repeat(appended(1, lists.sizes[:-1]) if model.order == 2 else np.ones(len(tokens), int), lists.sizes)
    cell = np.repeat(np.arange(len(states)), states)
    forward, backward, scales = lattice.trellis(tokens)
    best, _, best_scales = lattice.trellis(tokens, maximise=True)
    forward, backward, best = forward[: len(cell)], backward[: len(cell)], best[: len(cell)]
    posterior, filtered = segment_sum(cell, forward * backward, 0), segment_sum(cell, forward, 0)
    backward = backward if model.order == 1 else divide(posterior, filtered)
    tables = {"forward": filtered, "backward": backward, "viterbi": np.maximum.reduceat(best, run_starts(cell)[:-1])}
    log_spellings = appended(candidates.log_scales()[tokens], 0)
    with np.errstate(divide="ignore"):
        logs, best_logs = (np.cumsum(np.log(values) + log_spellings) for values in (scales, best_scales))
    scaled = not possible or bool(np.abs(best_logs).max() > -math.log(_SMALLEST_UNSCALED))
    if not scaled:
        factors = {"forward": logs, "backward": logs[-1] - logs, "viterbi": best_logs}
        tables = {name: values * np.exp(factors[name])[lists.words] for name, values in tables.items()}
    tables |= {"emission": lists.values * np.exp(log_spellings)[lists.words], "posterior": posterior}
    sources = candidate_sources(candidates) if isinstance(candidates, Candidates) else ["gaussian"] * len(lists.tags)
    source_of = candidates.lists.positions(tokens[lists.words], lists.tags)
    columns: list[dict[str, Facts]] = [{} for _ in words]
    for index, (position, tag) in enumerate(zip(lists.words.tolist(), lists.tags.tolist(), strict=True)):
        figures = {name: float(values[index]) for name, values in tables.items()}
        columns[position][model.tags[tag]] = {"source": sources[source_of[index]], **figures}
    counts = lattice.expected_counts(tokens, sentence.offsets, arcs=True)
    transitions, arcs = counts.transitions, counts.arcs
    assert arcs
    return {
        "words": words,
        "tags": [model.tags[tag] for tag in path.tolist()],
        "order": model.order,
        "log_likelihood": float(logs[-1]) if possible else None,
        "log_probability": float(inference.log_joint(path)[0]) if possible else None,
        "scaled": scaled,
        "trellis": columns,
        "expected_counts": _counts(inference, arcs[0], arcs[1], transitions),
    }


def _counts(inference: Inference, keys: Any, counts: Floats, transitions: Floats) -> list[Facts]:
    """By word, from-tag and to-tag. The start has no from-tag; the end has neither word nor to-tag."""
    lists, names = inference.emissions.lists, [*inference.model.tags, None]
    candidates, previous = np.divmod(keys, len(names))
    arcs = zip(
        lists.words[candidates].tolist(),
        previous.tolist(),
        lists.tags[candidates].tolist(),
        counts.tolist(),
        strict=True,
    )
    rows = [(inference.sentences.words[word], names[a], names[b], count) for word, a, b, count in sorted(arcs)]
    ends = [(None, name, None, count) for name, count in zip(names, transitions[:, -1].tolist(), strict=True)]
    return [dict(zip(("word", "from", "to", "count"), row, strict=True)) for row in (*rows, *ends) if row[3] > 1e-20]


def trellis_rows(facts: Facts, model: Model) -> list[list[str]]:
    """A header, then a row for each position and tag."""
    rows = [["position", "word", "tag", *_TITLES]]
    backward = None if facts["scaled"] or why_not_plain(model) else _all_backward(facts["trellis"], model)
    for position, (word, column) in enumerate(zip(facts["words"], facts["trellis"], strict=True)):
        for index, tag in enumerate(model.tags):
            no_candidate = dict.fromkeys(_TITLES, 0.0) | {"backward": backward[position][index] if backward else ""}
            figures = column.get(tag, no_candidate)
            rows.append([str(position + 1), word, tag, *(str(figures[name]) for name in _TITLES)])
    return rows


def _all_backward(columns: list[Facts], model: Model) -> list[list[float]]:
    """[position, tag]. The engine leaves out the tags that cannot emit a word, which a student's table has too."""
    rows = [model.transitions[:-1, -1] if model.has_end else np.ones(len(model.tags))]
    for column in reversed(columns[1:]):
        emissions = np.array([column[tag]["emission"] if tag in column else 0.0 for tag in model.tags])
        rows.append(model.transitions[:-1, :-1] @ (emissions * rows[-1]))
    return [row.tolist() for row in reversed(rows)]


def explanation_text(facts: Facts, top: int | None = None) -> str:
    """`top` limits each word's candidates and each list of counts. By default only a long explanation is cut."""
    words, path, columns = facts["words"], facts["tags"], facts["trellis"]
    tags = sorted({tag for column in columns for tag in column})
    given = [row["to"] for row in facts.get("given_path", {}).get("factors", ()) if row["to"]]
    label = labeller({*tags, *given})
    rows = [("best path", " ".join(f"{word}/{label(tag)}" for word, tag in zip(words, path, strict=True)))]
    if facts["log_likelihood"] is None:
        rows.append(("P(words)", "0; the tables are of the fallback, which takes the fewest impossible steps"))
    else:
        rows += [
            (name, _probability(facts[key]))
            for name, key in (("P(words, path)", "log_probability"), ("P(words)", "log_likelihood"))
        ]
    if facts["scaled"]:
        rows.append(("scaling", "forward and Viterbi values sum to one in each column; forward * backward = posterior"))
    parts = [
        section("Sentence", rows, "l"),
        *([path_text(facts["given_path"], label)] if "given_path" in facts else []),
    ]
    small = (
        len(tags) * len(words) <= _GRID_CELLS and len(words) <= _GRID_WORDS and len(tags) <= 2 * max(map(len, columns))
    )
    wide = _GRID_COLUMN * len(words) + max(map(len, map(label, tags))) > (terminal_width.get() or 1 << 30)
    if small and not wide and (top is None or top >= len(tags)):
        parts += _grids(facts, tags, label)
    else:
        top = top or (None if small else _USUAL_TOP)
        parts.append(_long_table(facts, top, label))
    return "\n".join([*parts, *_count_tables(facts["expected_counts"], top, label)])


def _probability(log_value: float) -> str:
    return f"{math.exp(log_value):.6g}  (log {log_value:.6f})" if abs(log_value) < 700 else f"log {log_value:.6f}"


_TITLES = {
    "emission": "Emission: P(word | tag)",
    "forward": "Forward: P(words so far, tag)",
    "backward": "Backward: P(the rest | tag)",
    "posterior": "Posterior: P(tag | sentence)",
    "viterbi": "Viterbi: P(words so far, best path to tag); * marks the best path",
}


def _cell(name: str, row: Facts, chosen: bool) -> str:
    text = f"{row[name]:.6f}" if name == "posterior" else f"{row[name]:.6g}"
    return text + "*" * (chosen and name == "viterbi")


def _grids(facts: Facts, tags: list[str], label: Label) -> list[str]:
    columns = list(zip(facts["trellis"], facts["tags"], strict=True))
    header = ["", *facts["words"]]
    sources = [
        [label(tag), *(column[tag]["source"] if tag in column else "-" for column, _ in columns)] for tag in tags
    ]
    return [section("Candidates, and where they came from", [header, *sources], "l")] + [
        section(
            title,
            [
                header,
                *(
                    [label(tag), *(_cell(name, c[tag], tag == best) if tag in c else "-" for c, best in columns)]
                    for tag in tags
                ),
            ],
            "l",
        )
        for name, title in _TITLES.items()
    ]


def _long_table(facts: Facts, top: int | None, label: Label) -> str:
    narrow = (terminal_width.get() or _NUMBERS_WIDTH) < _NUMBERS_WIDTH
    rows = [["word", "tag", "source", *_TITLES]]
    for word, best, column in zip(facts["words"], facts["tags"], facts["trellis"], strict=True):
        ranked = sorted(column.items(), key=lambda item: (item[0] != best, -item[1]["posterior"]))
        for place, (tag, row) in enumerate(ranked[:top]):
            cells = [
                f"{row[name]:.2g}" + "*" * (name == "viterbi" and tag == best)
                if narrow
                else _cell(name, row, tag == best)
                for name in _TITLES
            ]
            rows.append(["" if place else word, label(tag), row["source"], *cells])
    return section("Trellis; * marks the best path", rows, "l")


def _count_tables(counts: list[Facts], top: int | None, label: Label) -> list[str]:
    def summed(*keys: str) -> list[list[str]]:
        sums: dict[tuple[str, ...], float] = defaultdict(float)
        blanks = {"word": "", "from": "(start)", "to": "(end)"}
        for row in counts:
            if row["word"] or "from" in keys:
                sums[tuple((row[key] if key == "word" else label(row[key] or "")) or blanks[key] for key in keys)] += (
                    row["count"]
                )
        rows = [(key, count) for key, count in sums.items() if count >= _SMALLEST_COUNT]
        more = []
        if top and len(rows) > top:
            more = [[f"and {len(rows) - top:,} more", *[""] * len(keys)]]
            rows = sorted(rows, key=lambda row: -row[1])[:top]
        return [[*keys, "count"], *([*key, f"{count:.6f}"] for key, count in rows), *more]

    return [
        section("Expected counts of arcs", summed("word", "from", "to"), "lllr"),
        section("Expected counts of emissions", summed("word", "to"), "llr"),
        section("Expected counts of transitions", summed("from", "to"), "llr"),
    ]
