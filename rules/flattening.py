"""A formula as the list of its alternatives, or of its requirements."""

from collections.abc import Iterator

from .logic import AllOf, AnyOf, Formula


def flattened(formula: Formula, kind: type[AllOf] | type[AnyOf]) -> Iterator[Formula]:
    if isinstance(formula, kind):
        for part in formula.parts:
            yield from flattened(part, kind)
    else:
        yield formula
