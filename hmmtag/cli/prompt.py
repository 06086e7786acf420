"""Asking `review`'s questions at a terminal."""

import os
import re
import shutil
import sys
import textwrap
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from difflib import get_close_matches

from prompt_toolkit import PromptSession, print_formatted_text
from prompt_toolkit.application import get_app
from prompt_toolkit.completion import CompleteEvent, Completer, Completion
from prompt_toolkit.document import Document
from prompt_toolkit.filters import Condition
from prompt_toolkit.formatted_text import FormattedText
from prompt_toolkit.key_binding import KeyBindings, KeyPressEvent

from hmmtag.common.text import plural, printable
from hmmtag.formats.lexicons.corrections import is_lemma
from hmmtag.reporting.tables import as_shown, clipped, width_of
from hmmtag.review.questions import EXAMPLES, Example, Question
from hmmtag.review.rounds import Key

KEYS = "Enter accepts, Tab lists tags, → more examples, ↓ skips, ↑ undoes, Ctrl-D quits"
MORE = "more"
DIM, _MARKED = "fg:ansibrightblack", "bold fg:ansicyan"
_MENU_ROWS = 6


class _Tags(Completer):
    def __init__(self, tags: Sequence[str]) -> None:
        self._tags = tags

    def get_completions(self, document: Document, complete_event: CompleteEvent) -> Iterator[Completion]:
        text = document.text_before_cursor
        # A tag may have spaces in it, so the longest stretch that starts one is taken.
        for start in [0, *(gap.end() for gap in re.finditer(r"[ ,]+", text))]:
            found = [tag for tag in self._tags if tag.casefold().startswith(text[start:].casefold())]
            if found and (text[start:] or complete_event.completion_requested):
                yield from (Completion(tag, start - len(text), printable(tag)) for tag in found)
                return


def typed_tags(text: str, tags: Sequence[str]) -> list[str]:
    """The tags in a reply. A known tag may be typed in any case, or by a start that no other has.

    A lemma follows them, as in `VERB =go`.
    """
    text, *lemma = re.split(r"(?:^|[ ,]+)(?==\w)", text, maxsplit=1)
    parts, found = text.split(), []
    while parts:
        for size in range(len(parts), 0, -1):
            phrase = " ".join(parts[:size])
            if (tag := _known(phrase, tags) or _known(phrase.rstrip(","), tags)) or size == 1:
                break
        if tag is None and "," in phrase[1:-1]:
            parts[:1] = filter(None, phrase.split(","))
            continue
        found += [tag or phrase.rstrip(",")]
        del parts[:size]
    return [*(tag for tag in dict.fromkeys(found) if tag not in ("", "_")), *map(str.strip, lemma)]


def _known(text: str, tags: Sequence[str]) -> str | None:
    same = [tag for tag in tags if text.casefold() in (tag.casefold(), as_shown(tag).casefold())]
    starting = [tag for tag in tags if text[:1].isalpha() and tag.casefold().startswith(text.casefold())]
    return text if text in tags else next((found[0] for found in (same, starting) if len(found) == 1), None)


class Terminal:
    def __init__(self, takes_new_tags: bool) -> None:
        self._takes_new_tags = takes_new_tags
        os.environ.setdefault("PROMPT_TOOLKIT_NO_CPR", "1")  # some terminals never answer, and the prompt would wait
        keys, empty = KeyBindings(), Condition(lambda: not get_app().current_buffer.text)

        def bind(key: str, reply: object) -> None:
            def finish(event: KeyPressEvent) -> None:
                event.app.exit(result=reply)

            keys.add(key, filter=empty)(finish)

        for key, reply in (("down", Key.SKIP), ("up", Key.UNDO), ("c-d", Key.QUIT), ("right", MORE)):
            bind(key, reply)
        self._session: PromptSession[Key | str] = PromptSession(
            key_bindings=keys, erase_when_done=True, reserve_space_for_menu=_MENU_ROWS
        )

    def tell(self, message: str) -> None:
        show_line(("", message))

    def ask(self, question: Question, number: int, tags: Sequence[str]) -> list[str] | Key:
        shares = ", ".join(f"{as_shown(tag)} {share:.0%}" for tag, share in question.tags.items() if share >= 0.01)
        heading = f"  {plural(question.count, 'time')}; now {shares}"
        show_line()
        show_line(
            (DIM, f"{number}. "),
            ("bold", question.word),
            ("", clipped(heading, columns() - width_of(question.word) - 6)),
        )
        if question.gloss:
            show_wrapped(question.gloss)
        shown, text = _show(question.examples[:EXAMPLES]), ""
        while True:
            reply = self.read(
                f"tags [{clipped(', '.join(map(as_shown, question.guess)), columns() // 2)}]: ", tags, text
            )
            if reply is MORE:
                shown += _show(question.examples[shown : shown + EXAMPLES])
            elif isinstance(reply, Key):
                show_line((DIM, {Key.SKIP: "  skipped", Key.UNDO: "  back one word", Key.QUIT: ""}[reply]))
                return reply
            else:
                chosen = typed_tags(reply, tags)
                if all(map(is_lemma, chosen)) and (chosen or not reply.strip()):
                    chosen = [*question.guess, *chosen]
                if chosen and self.confirm(chosen, tags):
                    show_line(("fg:ansigreen", f"  → {', '.join(chosen)}"))
                    return chosen
                text = reply

    def read(self, message: str, tags: Sequence[str], text: str = "") -> Key | str:
        try:
            return self._session.prompt(printable(message), completer=_Tags(tags), default=text)
        except EOFError:
            return Key.QUIT

    def confirm(self, chosen: Sequence[str], tags: Sequence[str]) -> bool:
        for tag in (tag for tag in chosen if tag not in tags and not is_lemma(tag)):
            close = get_close_matches(tag.upper() if "".join(tags).isupper() else tag, tags, 1)
            hint = f" (it has {close[0]})" if close else ""
            if not self._takes_new_tags:
                self.tell(f"The model has no tag {tag}{hint}, and only training it anew can add one.")
                return False
            reply = self.read(f"The model has no tag {tag}{hint}. Add it? [y/N]: ", ())
            if not isinstance(reply, str) or reply.strip().lower() not in ("y", "yes"):
                return False
        return True


@contextmanager
def keys_kept() -> Iterator[None]:
    """Between prompts, a terminal in line mode would take Ctrl-D for itself."""
    if sys.platform == "win32":
        yield
        return
    import termios
    import tty

    modes = termios.tcgetattr(sys.stdin)
    tty.setcbreak(sys.stdin, termios.TCSANOW)
    try:
        yield
    finally:
        with suppress(termios.error):  # the terminal may have gone
            termios.tcsetattr(sys.stdin, termios.TCSANOW, modes)


def columns() -> int:
    return shutil.get_terminal_size().columns or 80


def show_line(*parts: tuple[str, str]) -> None:
    print_formatted_text(FormattedText([(style, printable(text)) for style, text in parts]))


def show_wrapped(text: str) -> None:
    """Show a gloss or a translation, indented and dim."""
    for line in textwrap.wrap(text, columns() - 1, initial_indent="  ", subsequent_indent="    "):
        show_line((DIM, line))


def _show(examples: Sequence[Example]) -> int:
    """The word stands in the same column on each line."""
    for before, word, after, translation in examples:
        side = max(8, (columns() - width_of(word) - 7) // 2)
        left = clipped(printable(before), side, keep_end=True)
        show_line(
            ("", " " * (2 + side - width_of(left)) + left + " "),
            (_MARKED, f"[{word}]"),
            ("", " " + clipped(printable(after), side)),
        )
        if translation:
            show_wrapped(f"‘{translation}’")
    return len(examples)
