"""A hidden Markov model tagger. The names in `__all__` are the public API; docs/python.md describes them."""

from importlib import import_module
from typing import TYPE_CHECKING

from hmmtag.errors import HmmtagError
from hmmtag.version import __version__ as __version__

__all__ = [
    "CorpusFile",
    "HmmtagError",
    "LexiconFile",
    "Parameters",
    "Score",
    "Tagger",
    "Word",
    "load",
    "train_em",
    "train_supervised",
]

if TYPE_CHECKING:
    from hmmtag.api.tagger import Tagger, load
    from hmmtag.api.train import train_em, train_supervised
    from hmmtag.api.words import Word
    from hmmtag.evaluation.scoring import Score
    from hmmtag.model.plain import Parameters
    from hmmtag.reading.inputs import CorpusFile, LexiconFile
else:
    # Imported on first use, so that a command loads only what it needs.
    _MODULES = {
        "CorpusFile": "reading.inputs",
        "LexiconFile": "reading.inputs",
        "Parameters": "model.plain",
        "Score": "evaluation.scoring",
        "Tagger": "api.tagger",
        "Word": "api.words",
        "load": "api.tagger",
        "train_em": "api.train",
        "train_supervised": "api.train",
    }

    def __getattr__(name: str) -> object:
        if name not in _MODULES:
            raise AttributeError(f"module 'hmmtag' has no attribute {name!r}")
        return getattr(import_module(f"hmmtag.{_MODULES[name]}"), name)

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
