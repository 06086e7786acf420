"""The shape of a model's `training` section, which is checked on loading so that its readers need not.

In memory its paths are absolute. In a file they are relative to the model or to `~`.
"""

from collections.abc import Callable
from typing import Any

from hmmtag.errors import HmmtagError

DAMAGED = 'the "training" section is damaged; delete it, and the model will work without it'
# A shape is a type; a list of one shape; a tuple of shapes; or a dict of shapes, in which a key that ends
# in "?" is optional and "*" stands for any key.
RECORD: dict[str, Any] = {
    "iteration": int,
    "phase": str,
    "log_likelihood": float,
    "objective": float,
    "dev_accuracy?": float,
    "impossible_sentences?": int,
}
_WORK = [(str, int, {"*": float})]
_RECIPE = {
    "settings?": {"tie?": [[str]]},
    "hyperparameters?": {
        "signal_weights?": {"*": float},
        "prior_networks?": [{"features": str, "hidden": str, "outputs": str}],
    },
    "files?": {
        "*": [{"path": str, "encoding?": str, "joiner?": str, "format?": str, "tier?": [str], "text_column?": str}]
    },
    "answers?": {"*": [{"path": str, "hashes": [str]}]},
    "inputs?": {"*": {"files?": [str], "sentences?": int, "tokens?": int, "words?": int, "sha256?": str}},
}
_TRAINING = {
    **_RECIPE,
    "stands_in_for?": _RECIPE,
    "tag_map?": {"*": str},
    "tag_column?": str,
    "history?": [RECORD],
    "corrected?": {"*": [str]},
    "held?": {"checked?": [[(str, str, str)]], "corrections?": {"*": [str]}},
    "estimate?": {"accuracy": float, "gain_of_answers": float, "doubtful_words": [str]},
    "unlisted?": _WORK,
    "hardly_used?": _WORK,
    "hardly_used_below?": float,
}


def fits(value: Any, shape: Any) -> bool:
    if isinstance(shape, dict):
        if not isinstance(value, dict):
            return False
        if "*" in shape:
            return all(fits(item, shape["*"]) for item in value.values())
        return all(
            fits(value[key.rstrip("?")], inner) if key.rstrip("?") in value else "?" in key
            for key, inner in shape.items()
        )
    if isinstance(shape, list):
        return isinstance(value, list) and all(fits(item, shape[0]) for item in value)
    if isinstance(shape, tuple):
        return isinstance(value, list) and len(value) == len(shape) and all(map(fits, value, shape))
    return type(value) is str if shape is str else type(value) in (int, shape) and abs(value) < 1e300


def check_training(training: Any) -> None:
    if not fits(training, _TRAINING):
        raise HmmtagError(DAMAGED)


def with_paths(record: dict[str, Any], convert: Callable[[str], str]) -> dict[str, Any]:
    """Return a record with the path of each of its files converted."""
    record = dict(record)
    for section in {"files", "answers"} & record.keys():
        record[section] = {
            role: [file | {"path": file["path"] and convert(file["path"])} for file in files]
            for role, files in record[section].items()
        }
    if "stands_in_for" in record:
        record["stands_in_for"] = with_paths(record["stands_in_for"], convert)
    return record


def paths_in(record: dict[str, Any]) -> list[str]:
    """Return the paths of the files that a model was trained on."""
    groups = (*record.get("files", {}).values(), *record.get("answers", {}).values())
    return [file["path"] for files in groups for file in files if file["path"]]
