"""A token with the readings that a morphological analyser offers for it, which constraint grammar calls a cohort."""

from dataclasses import dataclass
from typing import NamedTuple

from .arrays import Ints


@dataclass(eq=False, slots=True)
class Cohort:
    """A reader makes each once, so it is known by its identity, which is quick to hash. It is never changed."""

    form: str
    tags: tuple[str, ...] = ()  # by reading, as `<n><f><sg>`; none if the analyser does not know the word
    lemmas: tuple[str, ...] = ()  # by reading
    weights: tuple[float, ...] = ()  # by reading, if the analyser gives any; the lowest is the best


class Cohorts(NamedTuple):
    """Those of a batch."""

    distinct: list[Cohort]
    ids: Ints  # by token

    def at(self, places: Ints | slice) -> "Cohorts":
        return Cohorts(self.distinct, self.ids[places])
