"""What the rule editor shows of a draft: its statements as forms, and each mistake at its place."""

from bisect import bisect_right
from dataclasses import asdict, replace
from itertools import accumulate
from typing import Any

from ...ontology.vocabulary import Vocabulary
from ...rules import model
from ...rules.forms import fields
from ...rules.forms.outline import line_ends, offset_of, outline, read
from ...rules.forms.writing import BLANK, Fragment, fragments
from ...rules.problems import Problem
from ..drafts.checking import Draft


def outline_draft(draft: Draft) -> dict[str, Any]:
    ruleset, problems = read(draft.text, draft.vocabulary, name=draft.name)
    blocks, tail = outline(ruleset, draft.vocabulary)
    return {
        "text": ruleset.text,
        "blocks": list(map(asdict, blocks)),
        "tail": tail,
        "from_packs": _from_packs(ruleset, draft.vocabulary),
        "reads": _reads(ruleset),
        "problems": list(map(asdict, problems or draft.clashes(ruleset))),
    }


def edit_draft(draft: Draft, at: int, form: fields.Form) -> dict[str, Any]:
    """Writes the form into the text at an offset. A problem within it also names its `field`."""
    written = fragments(form)
    middle = "".join(fragment.text for fragment in written)
    view = outline_draft(replace(draft, text=draft.text[:at] + middle + draft.text[at:]))
    starts = list(accumulate((len(fragment.text) for fragment in written), initial=at))
    placed = [_placed(Problem(**found), view["text"], written, starts) for found in view["problems"]]
    return view | {"written": middle, "line": 1 + line_ends(draft.text[:at]), "problems": placed}


def _placed(problem: Problem, text: str, written: list[Fragment], starts: list[int]) -> dict[str, Any]:
    offset = offset_of(text, problem.line, problem.column)
    if not starts[0] <= offset <= starts[-1]:
        return asdict(problem)
    # The reader stops at the first blank, but may blame a word before it.
    if blank := next((fragment for fragment in written if _is_blank(fragment)), None):
        return asdict(problem) | {
            "field": blank.field,
            "message": "This is not filled in yet.",
            "blank": True,
        }
    return asdict(problem) | {"field": written[min(bisect_right(starts, offset), len(written)) - 1].field}


def _is_blank(fragment: Fragment) -> bool:
    return fragment.text == BLANK and fragment.field != "text"


def _reads(ruleset: model.RuleSet) -> list[str]:
    nodes = model.walk((*ruleset.rules, *ruleset.values, *ruleset.tables))
    named = (getattr(node, "by" if isinstance(node, model.Table) else "property", None) for node in nodes)
    return sorted(set(filter(None, named)))


def _from_packs(ruleset: model.RuleSet, vocabulary: Vocabulary) -> list[dict[str, Any]]:
    """The statements that the set takes from packs, and has not replaced."""
    taken = {id(statement) for statement in (*ruleset.rules, *ruleset.values, *ruleset.tables)}
    found, packs = [], list(ruleset.packs)
    while packs:
        pack = packs.pop(0)
        packs += pack.packs
        for block, statement in zip(outline(pack, vocabulary)[0], pack.statements, strict=True):
            if id(statement) in taken:
                found.append(asdict(block) | {"pack": pack.name})
    return found
