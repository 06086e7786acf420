"""What `inspect` shows: facts as JSON values, and the same as text."""

from collections.abc import Callable, Container, Iterable, Sequence
from typing import Any

import numpy as np

from hmmtag.common.text import plural
from hmmtag.errors import HmmtagError
from hmmtag.formats.lexicons.corrections import as_line
from hmmtag.model.hmm import Model
from hmmtag.model.inference import distributions
from hmmtag.model.words.candidates import find_candidates
from hmmtag.model.words.model import WordModel

from .rules import likely_headwords
from .sources import candidate_sources
from .tables import labeller, section, table

Facts = dict[str, Any]
_TYPICAL_WORDS = 8


def describe(model: Model, top: int) -> Facts:
    shares = model.tag_frequencies
    # Strongest by how often they are taken, or the list would be all rare tags with one successor.
    flows = model.transitions * np.append(shares, shares @ model.transitions[:-1, -1] or 1e-9)[:, None]
    strongest = [
        divmod(int(cell), model.width)
        for cell in np.argsort(-flows, axis=None, kind="stable")[:top]
        if flows.flat[cell] > 0
    ]
    names = [*model.tags, None]
    return {
        "order": model.order,
        "end_state": model.has_end,
        **(_words(model) if isinstance(model, WordModel) else _gaussians(model)),
        "tags": model.tags,
        "stationary": dict(zip(model.tags, shares.tolist(), strict=True)),
        "transitions": [
            {"from": names[a], "to": names[b], "probability": float(model.transitions[a, b])} for a, b in strongest
        ],
        "training": {
            key: value[:top] if key in ("unlisted", "hardly_used") else value for key, value in model.training.items()
        },
    }


def _gaussians(model: Any) -> Facts:
    rows = zip(model.tags, *(values.tolist() for values in model.gaussians), strict=True)
    return {
        "parts": [f"{'diagonal' if model.gaussians.is_diagonal else 'full'} covariance"],
        "measures": model.measures,
        "gaussians": {tag: {"mean": mean, "covariance": covariance} for tag, mean, covariance in rows},
    }


def _outputs(facts: Facts, tag: str) -> str:
    if "gaussians" not in facts:
        return " ".join(facts["typical_words"][tag])
    mean, covariance = facts["gaussians"][tag].values()
    return ", ".join(
        f"{name} {mean[at]:.5g} ± {covariance[at][at] ** 0.5:.3g}" for at, name in enumerate(facts["measures"])
    )


def _words(model: WordModel) -> Facts:
    vocabulary = model.vocabulary
    count = vocabulary.word_entry_count
    order = np.lexsort((-model.emissions[:count], vocabulary.tags[:count]))
    bounds = np.searchsorted(vocabulary.tags[order], np.arange(model.width))
    typical = {
        tag: {
            vocabulary.words[vocabulary.entry_words[entry]]: float(model.emissions[entry])
            for entry in order[bounds[index] : bounds[index + 1]][:_TYPICAL_WORDS]
            if model.emissions[entry] > 0
        }
        for index, tag in enumerate(model.tags)
    }
    parts = {
        "spelling guesser": model.guesser,
        "emissions on arcs": model.previous_tag_counts,
        "transitions that see the word": model.next_tag_counts,
        "word pairs": model.word_bigram_counts,
        "transitions that see two words": model.lexicalised_trigram_counts,
        "empty moves": model.empty,
        "lemmas": model.lemmas,
        "links to headwords": model.all_headwords,
        "word boundaries": model.segmentation.words,
        "sentence ends": model.segmentation.sentences,
        "multiword tokens": model.multiwords,
        "dictionary": model.guesser and any(notes.cased for notes in model.guesser.known_words.word_features),
        "word classes": model.guesser and not all(notes.cased for notes in model.guesser.known_words.word_features),
    }
    return {
        "parts": [name for name, part in parts.items() if part],
        "words": len(vocabulary.words)
        + (len(vocabulary.rules.out_of_vocabulary.table) if vocabulary.rules.out_of_vocabulary else 0),
        "typical_words": typical,
    }


def model_text(facts: Facts, top: int) -> str:
    kind = ", ".join(
        [f"order {facts['order']}", "end state" if facts["end_state"] else "no end state", *facts["parts"]]
    )
    tags = sorted(facts["stationary"].items(), key=lambda item: -item[1])
    label = labeller(facts["tags"])
    more = f"  and {len(tags) - top:,} more; see --top or --json\n" if len(tags) > top else ""
    size, shown = (
        (plural(facts["words"], "word"), "typical words")
        if "words" in facts
        else (plural(len(facts["measures"]), "measure"), "means ± deviations")
    )
    parts = [
        table([[f"{plural(len(tags), 'tag')}, {size}; {kind}"]], "l"),
        section("Training", training_rows(facts["training"]) or [("not recorded",)], "l"),
        section(
            f"Tags, with their stationary probabilities and {shown}",
            [(label(tag), f"{share:.6f}", _outputs(facts, tag)) for tag, share in tags[:top]],
            "lrl",
        )
        + more,
        section(
            "Strongest transitions, with P(to | from)",
            [
                (label(row["from"] or "(start)"), "->", label(row["to"] or "(end)"), f"{row['probability']:.4f}")
                for row in facts["transitions"]
            ],
            "lllr",
        ),
    ]
    training = facts["training"]
    for key, title in (
        ("unlisted", "Frequent words that the lexicon lacks"),
        ("hardly_used", "Entries with a tag that training hardly used"),
    ):
        if training.get(key):
            parts.append(
                section(
                    title, [(word, f"{count:,}", _shares(tags, label)) for word, count, tags in training[key]], "lrl"
                )
            )
    if training.get("unlisted") or training.get("hardly_used"):
        parts.append("To correct these: hmmtag review CORPUS\n")
    return "\n".join(parts)


def training_rows(training: Facts) -> list[tuple[str, str]]:
    rows = [("method", f"{training['method']}, by hmmtag {training.get('hmmtag')}")] if "method" in training else []
    for name, record in training.get("inputs", {}).items():
        units = {"sentences": "sentence", "tokens": "token", "words": "word"}
        units |= {"sentences": "sequence", "tokens": "row"} if training.get("settings", {}).get("measures") else {}
        sizes = [plural(record[key], unit) for key, unit in units.items() if key in record]
        digest = f"sha256 {record['sha256'][:12]}" if "sha256" in record else f"model {record.get('fingerprint')}"
        rows.append((name, ", ".join([*record.get("files", []), *sizes, digest])))
    if "settings" in training:
        chosen = {key: value for key, value in training["settings"].items() if value not in (None, [])}
        rows.append(("settings", " ".join(f"{key}={value}" for key, value in chosen.items())))
    if history := training.get("history"):
        first, last = history[0]["log_likelihood"], history[-1]["log_likelihood"]
        rows.append(("log-likelihood", f"{first:,.2f} to {last:,.2f} in {plural(len(history) - 1, 'update')}"))
    return rows + [
        (key.replace("_", " "), str(training[key])) for key in ("kept_iteration", "tag_column") if key in training
    ]


def _shares(tags: dict[str, float], label: Callable[[str], str]) -> str:
    return ", ".join(f"{label(tag)} {share:.0%}" for tag, share in tags.items())


def lexicon_work(model: WordModel, top: int, present: Container[str] | None) -> str:
    """Suggestions for a corrections file, as comments, because an unchecked guess would become binding.

    `present` are the words of the file that these are added to. A new file starts with the model's own corrections.
    """
    training = model.training
    if "unlisted" not in training:
        raise HmmtagError("the model was not trained with train-em --lexicon, so there is no lexicon work to list")
    corrected = training.get("corrections", {})

    def wanted(key: str) -> list[Any]:
        return [row for row in training.get(key, []) if row[0] not in corrected and row[0] not in (present or ())][:top]

    text = ""
    if present is None and corrected:
        text += "%% The corrections that the model was trained with\n" + _lines("", corrected.items()) + "\n"
    text += "%% Check a line's tags and remove its %%, then train again with --corrections THIS_FILE\n"
    text += "\n%% Words that the lexicon lacks, the most frequent first, with their guessed tags\n"
    text += _lines("%% ", wanted("unlisted"))
    text += "\n%% Listed words with a tag that training hardly used. It comes last, and may still be the right one\n"
    return text + _lines("%% ", wanted("hardly_used"))


def _lines(prefix: str, rows: Iterable[Sequence[Any]]) -> str:
    return "".join(f"{prefix}{as_line(row[0], list(row[-1]))}\n" for row in rows)


def describe_words(model: WordModel, words: Sequence[str]) -> Facts:
    if not all(words):
        raise HmmtagError("--word needs a word")
    candidates = find_candidates(model, words)
    lists = candidates.lists
    frequencies = model.tag_frequencies if model.tag_counts is None else model.tag_counts
    shares = distributions(lists.with_values(lists.values * frequencies[lists.tags]).normalised(), model.tags)
    emissions = lists.values * np.exp(candidates.log_scales())[lists.words]
    facts: Facts = {
        word: {"known": bool(known), "tags": {}} for word, known in zip(words, candidates.known, strict=True)
    }
    for word, tag, emission, source in zip(
        lists.words, lists.tags, emissions.tolist(), candidate_sources(candidates), strict=True
    ):
        name = model.tags[tag]
        facts[words[word]]["tags"][name] = {"probability": shares[word][name], "emission": emission, "source": source}
    for word, links in zip(words, likely_headwords(model, words) if model.all_headwords else (), strict=False):
        facts[word]["headwords"] = links
    return facts


def words_text(facts: Facts, top: int) -> str:
    label = labeller({tag for entry in facts.values() for tag in entry["tags"]})
    rows = [("word", "tag", "P(tag | word)", "P(word | tag)", "source")]
    for word, entry in facts.items():
        for place, (tag, row) in enumerate(
            sorted(entry["tags"].items(), key=lambda item: -item[1]["probability"])[:top]
        ):
            name = "" if place else word + ("" if entry["known"] else " (unknown)")
            rows.append((name, label(tag), f"{row['probability']:.4f}", f"{row['emission']:.6g}", row["source"]))
    links = [
        (word, link["headword"], link["tag"], f"{link['probability']:.4f}", ", ".join(link["rules"]))
        for word, entry in facts.items()
        for link in entry.get("headwords", ())[:top]
    ]
    header = ("word", "headword", "tag", "probability", "by")
    return table(rows, "llrrl") + ("\n" + table([header, *links], "lllrl") if links else "")
