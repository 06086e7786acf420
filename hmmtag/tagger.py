"""Pickles of the first release look for their class here."""

from hmmtag.api.tagger import Tagger

__all__ = ["Tagger"]
