"""What `inspect` shows: facts as JSON values, and the same as text."""

from collections import Counter
from collections.abc import Callable, Container, Iterable, Sequence
from typing import Any

import numpy as np

from hmmtag.common.arrays import Floats, appended
from hmmtag.common.compound_tags import CompoundTag
from hmmtag.common.files import shareable_path
from hmmtag.common.text import plural
from hmmtag.errors import HmmtagError
from hmmtag.formats.lexicons.corrections import LEMMA_MARK, as_line
from hmmtag.model.file.provenance import with_paths
from hmmtag.model.hmm import Model
from hmmtag.model.inference import distributions
from hmmtag.model.plain import parameters_of, why_not_plain
from hmmtag.model.words.candidates.lookup import find_candidates
from hmmtag.model.words.model import WordModel

from .advice import trust_lines
from .categories import chain_of, grouped
from .rules import likely_headwords
from .sources import candidate_sources
from .tables import labeller, section, table

Facts = dict[str, Any]
_FEATURES_SHOWN = 8
_TYPICAL_WORDS = 8
_SMALL_TAGSET, _SMALL_VOCABULARY = 12, 60
_DIGEST_LENGTH = 12
_LEAST_START_SHARE = 1e-9  # for a model whose sentences never end
_LEXICON_WORK = {  # the titles of the lists that training records, by key
    "unlisted": "Frequent words that the lexicon lacks",
    "hardly_used": "Entries with a tag that training hardly used",
}


def describe(model: Model, top: int) -> Facts:
    """Return the facts about a model, with its longer lists cut to `top` items."""
    outputs = _words(model) if isinstance(model, WordModel) else _gaussians(model)
    training = {key: value[:top] if key in _LEXICON_WORK else value for key, value in model.training.items()}
    training = with_paths({key: value for key, value in training.items() if key != "held"}, shareable_path)
    training |= {"tag_column": model.tag_column} if model.tag_column else {}
    if "hyperparameters" in training:  # thousands of weights are no fact to read
        training["hyperparameters"] = {k: v for k, v in training["hyperparameters"].items() if k != "prior_networks"}
    return {
        "trust": trust_lines(model, "hmmtag review CORPUS"),
        "order": model.order,
        "end_state": model.has_end,
        **outputs,
        "tags": model.tags,
        "stationary": dict(zip(model.tags, model.tag_frequencies.tolist(), strict=True)),
        "transitions": _strongest_transitions(model.tags, model.tag_frequencies, model.transitions, top),
        **_by_category(model, top),
        **_whole_tables(model),
        "training": training,
    }


def _whole_tables(model: Model) -> Facts:
    """Return all the probabilities of a plain model, if they fit on a page."""
    words = len(model.vocabulary.words) if isinstance(model, WordModel) else 0
    if why_not_plain(model) or len(model.tags) > _SMALL_TAGSET or words > _SMALL_VOCABULARY:
        return {}
    found = parameters_of(model, "inspect")
    tables = {name: getattr(found, name) for name in ("start", "transitions", "end", "emissions")}
    listed = {name: values.tolist() for name, values in tables.items() if values is not None}
    return {"tables": listed | ({"words": found.words} if found.words else {})}


def _by_category(model: Model, top: int) -> Facts:
    """Return the facts about the categories of compound tags."""
    chain = chain_of(model)
    if len(chain.names) == len(model.tags) or not isinstance(model, WordModel):
        return {}
    masses, categories = model.entry_masses(), {}
    for number in np.argsort(-chain.frequencies, kind="stable").tolist():
        members = np.flatnonzero(chain.of_tag == number).tolist()
        features = Counter[str]()
        for tag in members:
            names = (feature.partition("=")[0] for feature in CompoundTag.of(model.tags[tag]).features)
            features.update(dict.fromkeys(names, model.tag_frequencies[tag]))
        by_word = masses.where(chain.of_tag[masses.tags] == number).sums()
        words = [word for word in np.argsort(-by_word, kind="stable")[:_TYPICAL_WORDS].tolist() if by_word[word]]
        categories[chain.names[number]] = {
            "stationary": float(chain.frequencies[number]),
            "tags": len(members),
            "features": [name for name, _ in features.most_common()],
            "typical_words": [model.vocabulary.words[word] for word in words],
        }
    transitions = _strongest_transitions(chain.names, chain.frequencies, chain.transitions, top)
    return {"by_category": categories, "category_transitions": transitions}


def _strongest_transitions(tags: list[str], shares: Floats, transitions: Floats, top: int) -> list[Facts]:
    """Return those that are taken most often. The most probable would all be of rare tags with one successor."""
    start_share = shares @ transitions[:-1, -1] or _LEAST_START_SHARE  # a start follows each end
    flows = transitions * appended(shares, start_share)[:, None]
    names = [*tags, None]
    strongest = []
    for cell in np.argsort(-flows, axis=None, kind="stable")[:top]:
        source, target = divmod(int(cell), len(names))
        if flows[source, target] > 0:
            probability = float(transitions[source, target])
            strongest.append({"from": names[source], "to": names[target], "probability": probability})
    return strongest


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


def _typical_words(model: WordModel) -> dict[str, dict[str, float]]:
    """Return each tag's likeliest words, with P(word | tag)."""
    vocabulary = model.vocabulary
    count = vocabulary.word_entry_count
    order = np.lexsort((-model.emissions[:count], vocabulary.tags[:count]))
    bounds = np.searchsorted(vocabulary.tags[order], np.arange(model.width))
    typical = {}
    for index, tag in enumerate(model.tags):
        entries = order[bounds[index] : bounds[index + 1]][:_TYPICAL_WORDS]
        typical[tag] = {
            vocabulary.words[vocabulary.entry_words[entry]]: float(model.emissions[entry])
            for entry in entries
            if model.emissions[entry] > 0
        }
    return typical


def _words(model: WordModel) -> Facts:
    word_count = len(model.vocabulary.words)
    if rest_of_lexicon := model.vocabulary.rules.out_of_vocabulary:
        word_count += len(rest_of_lexicon.table)
    word_features = model.guesser.known_words.word_features if model.guesser else ()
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
        "dictionary": any(notes.cased for notes in word_features),
        "word classes": any(not notes.cased for notes in word_features),
    }
    return {
        "parts": [name for name, part in parts.items() if part],
        "words": word_count,
        "typical_words": _typical_words(model),
        **({"categories": _categories(model)} if model.vocabulary.rules else {}),
    }


def _categories(model: WordModel) -> dict[str, str | None]:
    """Return the part of speech that training took each tag for."""
    categories = model.vocabulary.rules.categories_of(model.tags)
    names, of_tag = grouped(model.tags)
    pairs = zip(of_tag.tolist(), categories, strict=True)
    return {names[group]: category.value if category else None for group, category in pairs}


def _categories_section(categories: dict[str, str | None], top: int) -> str:
    by_category: dict[str, list[str]] = {}
    for tag, category in categories.items():
        by_category.setdefault(category or "unknown", []).append(tag)
    rows = [(name, ", ".join(tags[:top]) + ", ..." * (len(tags) > top)) for name, tags in sorted(by_category.items())]
    text = section("How the tags were understood", rows, "ll")
    if "unknown" in by_category:
        text += "  An unknown tag is judged by its words alone.\n  Renaming it with --tag-map may help training.\n"
    return text


def model_text(facts: Facts, top: int) -> str:
    label = labeller(facts["tags"])
    training = facts["training"]
    parts = [
        table([[_headline(facts)]], "l"),
        section("Training", training_rows(training) or [("not recorded",)], "l"),
        _tags_section(facts, top, label),
        _tables_text(facts, label) if "tables" in facts else _transitions_section(facts, label),
    ]
    if facts["trust"]:
        parts.insert(1, section("How far to trust it", [(line,) for line in facts["trust"]], "l"))
    if "categories" in facts:
        parts.insert(-1, _categories_section(facts["categories"], top))
    work = [key for key in _LEXICON_WORK if training.get(key)]
    for key in work:
        rows = [(word, f"{count:,}", _shares(tags, label)) for word, count, tags in training[key]]
        parts.append(section(_LEXICON_WORK[key], rows, "lrl"))
    if work:
        parts.append("To correct these: hmmtag review CORPUS\n")
    return "\n".join(parts)


def _headline(facts: Facts) -> str:
    size = plural(facts["words"], "word") if "words" in facts else plural(len(facts["measures"]), "measure")
    ending = "end state" if facts["end_state"] else "no end state"
    kind = ", ".join([f"order {facts['order']}", ending, *facts["parts"]])
    return f"{plural(len(facts['stationary']), 'tag')}, {size}; {kind}"


def _tags_section(facts: Facts, top: int, label: Callable[[str], str]) -> str:
    if "by_category" in facts:
        return _compound_tags_section(facts["by_category"], top)
    tags = sorted(facts["stationary"].items(), key=lambda item: -item[1])
    shown = "typical words" if "words" in facts else "means ± deviations"
    rows = [(label(tag), f"{share:.6f}", _outputs(facts, tag)) for tag, share in tags[:top]]
    text = section(f"Tags, with their stationary probabilities and {shown}", rows, "lrl")
    if len(tags) > top:
        text += f"  and {len(tags) - top:,} more; see --top or --json\n"
    return text


def _compound_tags_section(categories: Facts, top: int) -> str:
    rows = []
    for name, found in list(categories.items())[:top]:
        rows.append(
            (name, f"{found['stationary']:.6f}", plural(found["tags"], "tag"), " ".join(found["typical_words"]))
        )
        if features := found["features"]:
            rows.append(
                (
                    "",
                    "",
                    "",
                    "with " + ", ".join(features[:_FEATURES_SHOWN]) + ", ..." * (len(features) > _FEATURES_SHOWN),
                )
            )
    text = section("Categories, with their stationary probabilities, typical words and features", rows, "lrrl")
    return text + f"  and {len(categories) - top:,} more; see --top or --json\n" * (len(categories) > top)


def _tables_text(facts: Facts, label: Callable[[str], str]) -> str:
    tables, tags = facts["tables"], list(map(label, facts["tags"]))

    def grid(title: str, columns: list[str], names: Iterable[str], rows: Iterable[Iterable[float]]) -> str:
        lines = [[name, *(f"{value:.6g}" for value in row)] for name, row in zip(names, rows, strict=True)]
        return section(title, [["", *columns], *lines], "l")

    columns, steps = tags, tables["transitions"]
    if "end" in tables:
        columns, steps = [*tags, "(end)"], [[*row, end] for row, end in zip(steps, tables["end"], strict=True)]
    parts = [
        grid("Start: P(tag)", tags, ["(start)"], [tables["start"]]),
        grid("Transitions: P(column | row)", columns, tags, steps),
    ]
    if "emissions" in tables:
        parts.append(grid("Emissions: P(word | tag)", tags, tables["words"], zip(*tables["emissions"], strict=True)))
    return "\n".join(parts)


def _transitions_section(facts: Facts, label: Callable[[str], str]) -> str:
    rows = [
        (label(row["from"] or "(start)"), "->", label(row["to"] or "(end)"), f"{row['probability']:.4f}")
        for row in facts.get("category_transitions") or facts["transitions"]
    ]
    return section("Strongest transitions, with P(to | from)", rows, "lllr")


def training_rows(training: Facts) -> list[tuple[str, str]]:
    """Return a model's record of its training, as names and texts."""
    rows = []
    if "method" in training:
        rows.append(("method", f"{training['method']}, by hmmtag {training.get('hmmtag')}"))
    is_series = bool(training.get("settings", {}).get("measures"))
    for name, record in training.get("inputs", {}).items():
        rows.append((name, _input_text(record, is_series)))
    if "settings" in training:
        rows.append(("settings", _settings_text(training["settings"])))
    if history := training.get("history"):
        first = history[0]["log_likelihood"]
        last = history[-1]["log_likelihood"]
        rows.append(("log-likelihood", f"{first:,.2f} to {last:,.2f} in {plural(len(history) - 1, 'update')}"))
    for key in ("kept_iteration", "tag_column"):
        if key in training:
            rows.append((key.replace("_", " "), str(training[key])))
    return rows


def _input_text(record: Facts, is_series: bool) -> str:
    units = {"sentences": "sentence", "tokens": "token", "words": "word"}
    if is_series:
        units |= {"sentences": "sequence", "tokens": "row"}
    sizes = [plural(record[key], unit) for key, unit in units.items() if key in record]
    if "sha256" in record:
        digest = f"sha256 {record['sha256'][:_DIGEST_LENGTH]}"
    else:
        digest = f"model {record.get('fingerprint')}"
    return ", ".join([*record.get("files", []), *sizes, digest])


def _settings_text(settings: Facts) -> str:
    shown = {key: value for key, value in settings.items() if value not in (None, [])}
    if not settings.get("textbook"):
        shown.pop("arc_emissions", None)  # only a textbook model heeds it; the default one always has them
    return " ".join(f"{key}={value}" for key, value in shown.items())


def _shares(tags: dict[str, float], label: Callable[[str], str]) -> str:
    return ", ".join(f"{label(tag)} {share:.0%}" for tag, share in tags.items())


def lexicon_work(model: WordModel, top: int, present: Container[str] | None) -> str:
    """Return suggestions for a corrections file, as comments, because an unchecked guess would become binding.

    `present` are the words of the file that these are added to. A new file starts with the model's own corrections.
    """
    training = model.training
    if "unlisted" not in training:
        raise HmmtagError("the model was not trained with train-em --lexicon, so there is no lexicon work to list")
    lemmas = (
        {word: [LEMMA_MARK + lemma] for word, _, lemma in model.corrected_lemmas.rows()}
        if model.corrected_lemmas
        else {}
    )
    corrected = {word: [*tags, *lemmas.get(word, ())] for word, tags in model.corrected_entries.items()}

    def wanted(key: str) -> list[Any]:
        rows = [row for row in training.get(key, []) if row[0] not in corrected]
        return [row for row in rows if row[0] not in (present or ())][:top]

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
    shares = distributions(
        lists.with_values(lists.values * frequencies[lists.tags]).normalised(), model.tags
    ).as_dicts()
    emissions = lists.values * np.exp(candidates.log_scales())[lists.words]
    facts: Facts = {
        word: {"known": bool(known), "tags": {}} for word, known in zip(words, candidates.known, strict=True)
    }
    for word, tag, emission, source in zip(
        lists.words, lists.tags, emissions.tolist(), candidate_sources(candidates), strict=True
    ):
        name = model.tags[tag]
        facts[words[word]]["tags"][name] = {"probability": shares[word][name], "emission": emission, "source": source}
    if model.all_headwords:
        for word, links in zip(words, likely_headwords(model, words), strict=True):
            facts[word]["headwords"] = links
    return facts


def words_text(facts: Facts, top: int) -> str:
    label = labeller({tag for entry in facts.values() for tag in entry["tags"]})
    rows = [("word", "tag", "P(tag | word)", "P(word | tag)", "source")]
    for word, entry in facts.items():
        name = word if entry["known"] else f"{word} (unknown)"
        tags = sorted(entry["tags"].items(), key=lambda item: -item[1]["probability"])
        for tag, row in tags[:top]:
            rows.append((name, label(tag), f"{row['probability']:.4f}", f"{row['emission']:.6g}", row["source"]))
            name = ""  # only the word's first row has it
    links = [
        (word, link["headword"], link["tag"], f"{link['probability']:.4f}", ", ".join(link["rules"]))
        for word, entry in facts.items()
        for link in entry.get("headwords", ())[:top]
    ]
    text = table(rows, "llrrl")
    if links:
        header = ("word", "headword", "tag", "probability", "by")
        text += "\n" + table([header, *links], "lllrl")
    return text
