"""What an output could not take, counted over all its batches."""

import threading
from collections.abc import Iterator

from hmmtag.common.text import plural


class Losses:
    """Any thread may add to it."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._found: dict[str, tuple[tuple[int, int, str], int]] = {}  # by cause: the first place, and the count

    def add(self, cause: str, words: int, file_number: int, source: str, line: int) -> None:
        """`cause` has `{}` where the count of words goes."""
        place = file_number, line, source
        with self._lock:
            first, count = self._found.get(cause, (place, 0))
            self._found[cause] = min(first, place), count + words

    def warnings(self) -> Iterator[str]:
        for cause, ((_, line, source), count) in sorted(self._found.items()):
            yield f"{source}:{line}: {cause.replace('{}', plural(count, 'word'))}"
