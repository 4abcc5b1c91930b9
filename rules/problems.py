"""Mistakes in rule text, each with its place."""

from collections.abc import Iterable
from dataclasses import dataclass

from ..ontology.errors import InputError
from .model import Span

MOST_PROBLEMS = 100


@dataclass(frozen=True, slots=True, order=True)
class Problem:
    line: int
    column: int
    message: str

    @classmethod
    def at(cls, span: Span, message: str) -> "Problem":
        return cls(span.line, span.column, message)


class RuleError(InputError):
    """Every problem of one rule set, in the order of the text."""

    def __init__(self, source: str, problems: Iterable[Problem]) -> None:
        self.source = source
        self.problems = sorted(set(problems))[:MOST_PROBLEMS]
        super().__init__("\n".join(f"{source}:{p.line}:{p.column}: {p.message}" for p in self.problems))


class Mistake(InputError):
    """One problem, on its way to being gathered with the others."""

    def __init__(self, span: Span, message: str) -> None:
        super().__init__(message)
        self.problem = Problem.at(span, message)
