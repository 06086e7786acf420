"""What goes to stderr. On a terminal, messages wrap at words and stand above one line that shows progress."""

import logging
import os
import re
import sys
import threading

from hmmtag.common.text import printable

_YELLOW, _RED, _PLAIN = "\x1b[33m", "\x1b[31m", "\x1b[0m"
_USUAL_COLUMNS = 80
_INDENT = "  "
_COMMAND = re.compile(r"(?:(?<=:)|(?<=then run)) (?=hmmtag )")  # it ends its message

_lock = threading.Lock()
_status = ""  # as it is shown


def columns() -> int:
    """Some containers' terminals give their size as zero."""
    return os.get_terminal_size(sys.stderr.fileno()).columns or _USUAL_COLUMNS


def show_status(text: str) -> None:
    """Replace the line that shows progress. An empty text removes it."""
    global _status
    with _lock:
        if text or _status:
            sys.stderr.write(f"\r{text:<{len(_status)}}" + ("" if text else "\r"))
            sys.stderr.flush()
        _status = text


def tell(message: str, label: str = "", colour: str = "") -> None:
    """`label` goes before the message, and is all that is coloured."""
    text = label + printable(message)
    if sys.stderr.isatty():
        text = _wrapped(text)
        if label and not os.environ.get("NO_COLOR") and os.environ.get("TERM", "dumb") != "dumb":
            text = text.replace(label.rstrip(), f"{colour}{label.rstrip()}{_PLAIN}", 1)
    with _lock:
        blank = f"\r{' ' * len(_status)}\r" if _status else ""
        sys.stderr.write(f"{blank}{text}\n{_status}")
        sys.stderr.flush()


def tell_of_error(message: str) -> None:
    """Among other messages, an error needs a label. A program that reads stderr gets the place first."""
    tell(message, "error: " if sys.stderr.isatty() else "", _RED)


def _wrapped(text: str) -> str:
    """A command that the user may paste gets a line of its own, which is never broken."""
    import textwrap

    prose, *commands = _COMMAND.split(text, maxsplit=1)
    lines = textwrap.wrap(
        prose, columns() - 1, subsequent_indent=_INDENT, break_long_words=False, break_on_hyphens=False
    )
    return "\n".join([*lines, *(2 * _INDENT + command for command in commands)])


class Messages(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        tell(record.getMessage(), "warning: " if record.levelno >= logging.WARNING else "", _YELLOW)
