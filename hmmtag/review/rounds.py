"""Rounds of questions, with training between them. What asks the person is given from outside."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum
from itertools import filterfalse
from typing import Protocol

from hmmtag.common.words import lower_case
from hmmtag.formats.lexicons.corrections import CorrectionsFile, is_lemma

from .questions import Question


class Key(Enum):
    SKIP = "skip"
    UNDO = "undo"
    QUIT = "quit"


class Person(Protocol):
    def ask(self, question: Question, number: int, tags: Sequence[str]) -> list[str] | Key:
        """`tags` are those in use, the commonest first."""

    def tell(self, message: str) -> None: ...


class Learner(Protocol):
    @property
    def tags(self) -> list[str]: ...

    def questions(self, most: int, also_settled: set[str]) -> list[Question]: ...

    def retrain(self) -> str:
        """Learn from the corrections as they now stand, save the model, and say how it went."""


@dataclass
class Rounds:
    learner: Learner
    person: Person
    file: CorrectionsFile
    batch: int
    answers: int = 0
    pending: bool = False  # the file has answers that the saved model lacks

    def run(self) -> None:
        asked: list[tuple[Question, bool]] = []  # and whether it was answered
        queue: list[Question] = []
        new_tags: list[str] = []
        while True:
            if not queue:
                self._catch_up()
                queue = self.learner.questions(self.batch, {lower_case(question.word) for question, _ in asked})
                if not queue:
                    self.person.tell("There is no word left to ask about.")
                    return
            tags = list(dict.fromkeys([*self.learner.tags, *new_tags]))
            reply = self.person.ask(queue[0], len(asked) + 1, tags)
            if reply is Key.QUIT:
                self._catch_up()
                return
            if reply is Key.UNDO:
                if not asked:
                    self.person.tell("There is nothing to undo.")
                    continue
                question, answered = asked.pop()
                self.file.undo(question.word)
                self.answers, self.pending = self.answers - answered, self.pending or answered
                queue.insert(0, question)
            elif isinstance(reply, Key):
                self.file.skip(queue[0].word)
                asked.append((queue.pop(0), False))
            else:
                self.file.keep({queue[0].word: reply}, tags)
                self.answers, self.pending, new_tags = (
                    self.answers + 1,
                    True,
                    [*new_tags, *filterfalse(is_lemma, reply)],
                )
                asked.append((queue.pop(0), True))

    def _catch_up(self) -> None:
        if self.pending:
            self.person.tell(self.learner.retrain())
            self.pending = False
