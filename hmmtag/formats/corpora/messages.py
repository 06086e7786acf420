"""What reading says about a corpus: a line for each of a few files, and one summary for many."""

import logging
from collections import Counter, defaultdict

from hmmtag.common.text import plural

log = logging.getLogger("hmmtag")

_FEW_FILES = 5


class Messages:
    def __init__(self, name: str, file_count: int) -> None:
        self._name, self._many = name, file_count > _FEW_FILES
        self._layouts = Counter[str]()
        self._warned: defaultdict[str, set[str]] = defaultdict(set)  # by kind of warning, the files
        self._skipped, self._first_fault = 0, ""

    def layout(self, file: str, description: str) -> None:
        if self._many:
            self._layouts[description] += 1
        else:
            log.info(f"{file}: {description}")

    def warn(self, file: str, kind: str, message: str) -> None:
        files = self._warned[kind]
        if file not in files and not (self._many and files):
            log.warning(message)
        files.add(file)

    def skip(self, sentences: int, fault: str) -> None:
        self._skipped, self._first_fault = self._skipped + sentences, self._first_fault or fault

    def sum_up(self) -> None:
        if self._layouts:
            kinds = "; ".join(f"{plural(count, 'file')} of {kind}" for kind, count in self._layouts.most_common())
            log.info(f"{self._name}: {kinds}")
        if self._many and (others := max(map(len, self._warned.values()), default=1) - 1):
            log.warning(f"{self._name}: such a warning holds for {plural(others, 'more file')}")
        if self._skipped:
            log.warning(f"skipped {plural(self._skipped, 'malformed sentence')}, the first at {self._first_fault}")
