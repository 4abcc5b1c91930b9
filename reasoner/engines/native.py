"""The default engine: for each fact, one generated function that makes all the tests of that fact.

An update costs a call and a comparison of tuples unless a test changes its answer, and only then are the
formulas with that test looked at. Each of those is a generated function of the answers.

Most tests hold a number against a limit. If two values give the same answers to all of those, so does every
value between them. So each patient's matcher remembers such a range, and skips those tests inside it.
"""

from collections import defaultdict
from collections.abc import Callable, Collection, Mapping, Sequence
from functools import lru_cache, partial
from itertools import islice
from math import isfinite, nan
from operator import itemgetter
from typing import Any, NamedTuple

from ...rules import logic, model
from ...rules.logic import Formula, Truth

# Nothing lies in it, and `min` and `max` pass over NaN in second place.
_NO_RANGE = nan, nan
_Tester = Callable[[Callable[..., Any]], tuple[Truth, ...]]
_Judge = Callable[[list[Truth]], Truth]
# In one generated function. An "at least" within another may have many thousands.
_MOST_TESTS = 200


class _Tests(NamedTuple):
    """Some tests of one fact: what makes them, what picks their last answers, and their numbers."""

    make: _Tester
    last: Callable[[list[Truth]], tuple[Truth, ...]]
    places: list[int]


class NativeEngine:
    def __init__(self, formulas: Sequence[Formula]) -> None:
        numbers: dict[logic.Atom, int] = {}
        self.judges = [_judge(formula, numbers) for formula in formulas]
        self.formulas_with: list[list[int]] = [[] for _ in numbers]
        for index, formula in enumerate(formulas):
            for atom in set(logic.atoms(formula)):
                self.formulas_with[numbers[atom]].append(index)
        limited: defaultdict[str, list[logic.Atom]] = defaultdict(list)
        other: defaultdict[str, list[logic.Atom]] = defaultdict(list)
        moves: defaultdict[str, set[str]] = defaultdict(set)
        for atom in numbers:
            subject = _held_against_a_limit(atom)
            for key in {fact.key for fact in logic.facts_in(atom)}:
                (limited if key == subject else other)[key].append(atom)
                if subject and key != subject:
                    moves[key].add(subject)

        def tests(atoms: Sequence[logic.Atom] | None) -> _Tests | None:
            places = [numbers[atom] for atom in atoms or ()]
            # With a last, constant answer, so that even one test gives a tuple.
            return _Tests(_tester(atoms), itemgetter(*places, -1), places) if atoms else None

        # For each fact: its tests against limits, its other tests, and the facts whose limits it moves.
        self.tests = {
            key: (tests(limited.get(key)), tests(other.get(key)), tuple(moves.get(key, ())))
            for key in limited.keys() | other.keys()
        }

    def matcher(self) -> "NativeMatcher":
        return NativeMatcher(self)


class NativeMatcher:
    __slots__ = ("_answers", "_engine", "_ranges", "_tests", "_touched", "_truths")

    def __init__(self, engine: NativeEngine) -> None:
        self._engine = engine
        self._tests = engine.tests
        self._answers: list[Truth] = [None] * (len(engine.formulas_with) + 1)
        self._truths: list[Truth] = [None] * len(engine.judges)
        # For each fact, the lowest and highest value that has given the present answers against its limits.
        self._ranges: dict[str, tuple[float, float]] = {}
        self._touched: list[int] = []

    def match(self, changed: Collection[str], facts: Mapping[str, Any]) -> Sequence[tuple[int, Truth]]:
        ranges, get = self._ranges, facts.get
        for key in changed:
            if key not in self._tests:
                continue
            limited, other, moved = self._tests[key]
            if limited:
                value, (low, high) = get(key, nan), ranges.get(key, _NO_RANGE)
                if not low <= value <= high:
                    same = not self._is_news(limited, get)
                    ranges[key] = (min(value, low), max(value, high)) if same else (value, value)
            if other:
                self._is_news(other, get)
                for subject in moved:
                    ranges.pop(subject, None)
        return self._new_truths() if self._touched else ()

    def _is_news(self, tests: _Tests, get: Callable[..., Any]) -> bool:
        """Makes the tests, and says whether any has a new answer."""
        (make, last, places), answers = tests, self._answers
        if (found := make(get)) == last(answers):
            return False
        touched, formulas_with = self._touched, self._engine.formulas_with
        for number, place in enumerate(places):
            if answers[place] is not found[number]:
                answers[place] = found[number]
                touched += formulas_with[place]
        return True

    def _new_truths(self) -> list[tuple[int, Truth]]:
        news, judges, answers, truths = [], self._engine.judges, self._answers, self._truths
        for index in set(self._touched):
            if (truth := judges[index](answers)) is not truths[index]:
                truths[index] = truth
                news.append((index, truth))
        self._touched.clear()
        return news


def _held_against_a_limit(atom: logic.Atom) -> str | None:
    """The fact that a test finds above or below a limit: one made of numbers and named values."""
    if (
        isinstance(atom, logic.Member)
        or not isinstance(atom.left, logic.Fact)
        or atom.operator in ("==", "!=")
    ):
        return None
    named = all(isinstance(f.origin, model.Named) and f != atom.left for f in logic.facts_in(atom.right))
    return atom.left.key if named else None


def _judge(formula: Formula, numbers: dict[logic.Atom, int]) -> _Judge:
    """Gives the formula's truth from the answers to all tests. Its own are added to the `numbers`."""

    def code(part: Formula, truth: bool) -> str:
        if not isinstance(part, logic.JOINED):
            return f"answers[{numbers.setdefault(part, len(numbers))}] is {truth}"
        one_settles = isinstance(part, logic.AnyOf) is truth
        joined = (" or " if one_settles else " and ").join(code(inner, truth) for inner in part.parts)
        return f"({joined or not one_settles})"

    if not isinstance(formula, logic.JOINED):
        return itemgetter(numbers.setdefault(formula, len(numbers)))
    if any(islice(logic.atoms(formula), _MOST_TESTS, None)):
        parts = [_judge(part, numbers) for part in formula.parts]
        return partial(_joined, isinstance(formula, logic.AnyOf), parts)
    yes, no = code(formula, True), code(formula, False)
    return _compiled(f"def test(answers): return False if {no} else True if {yes} else None")


def _joined(decisive: bool, parts: Sequence[_Judge], answers: list[Truth]) -> Truth:
    truths = {part(answers) for part in parts}
    return decisive if decisive in truths else None if None in truths else not decisive


def _tester(atoms: Sequence[logic.Atom]) -> _Tester:
    """Unknown is NaN here, which fails a comparison and its opposite alike."""
    steps: dict[str, str] = {}

    def code(term: logic.Term) -> str:
        if isinstance(term, logic.Fact):
            step = f"get({term.key!r}, nan)"
        elif isinstance(term, logic.Operation):
            step = f"operate({term.operator!r}, {code(term.left)}, {code(term.right)})"
        else:
            return repr(float(term))
        return steps.setdefault(step, f"x{len(steps)}")

    def answer(atom: logic.Atom) -> str:
        if isinstance(atom, logic.Member):
            yes, no = (f"{code(atom.fact)} in {_set(values)}" for values in (atom.yes, atom.no))
        else:
            left, right = code(atom.left), code(atom.right)
            yes, no = (
                f"{left} < {right} or {left} > {right}" if sign == "!=" else f"{left} {sign} {right}"
                for sign in (atom.operator, logic.OPPOSITES[atom.operator])
            )
        return f"True if {yes} else False if {no} else None"

    answers = ", ".join(map(answer, atoms))
    lines = [f"{name} = {step}" for step, name in steps.items()]
    return _compiled("\n ".join(["def test(get):", *lines, f"return {answers}, None"]))


def _set(values: Collection[object]) -> str:
    return "{" + ", ".join(sorted(map(repr, values))) + "}" if values else "()"


@lru_cache(maxsize=4096)
def _compiled(source: str) -> Callable[..., Any]:
    """Rule text reaches `source` only as the `repr` of a string or a number."""
    names: dict[str, Any] = {"__builtins__": {}, "nan": nan, "operate": _operate}
    exec(source, names)
    return names["test"]


@lru_cache(maxsize=4096)  # Most arithmetic is on limits, which seldom change.
def _operate(operator: str, left: float, right: float) -> float:
    if left != left or right != right or (operator == "/" and right == 0):
        return nan
    result = logic.tidy(logic.ARITHMETIC[operator](left, right))
    return result if isfinite(result) else nan
