"""Reads SWRL in the text form of Protégé's two editors: `Patient(?p) ^ has_age(?p, ?a) ^ … -> …`."""

import re
from collections.abc import Iterator
from typing import Any

from lark import Lark, Token, Tree, UnexpectedInput

from ...ontology.rdf import PREFIXES, XSD
from ...ontology.rdf_reading import DocumentError
from .atoms import Argument, Atom, Implication, Individual, Variable, local_name
from .graph import literal_value

_GRAMMAR = r"""
start: rule+
rule: [LABEL] atoms _THEN atoms
atoms: atom (_AND atom)*
atom: NAME "(" [argument ("," argument)*] ")"
?argument: VARIABLE | NUMBER | TEXT | NAME

LABEL.2: /(?!\d)[\w][\w .-]*:(?=\s)/
VARIABLE: /\?[\w:]+(-\w+)*/
NUMBER: /[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?[fF]?/
TEXT: /"([^"\\\n]|\\.)*"(\^\^[\w:]+|@[\w-]+)?/
NAME: /<[^\s<>]+>|'[^'\n]+'|(?!\d)[\w:]+([.-]\w+)*/
_AND: "^" | "∧" | "˄" | ","
_THEN: "->" | "→"
%ignore /\s+/
%ignore /#[^\n]*/
"""
# Protégé's Rules view writes built-ins without their prefix.
_BUILT_INS = re.compile(
    r"(not)?[eE]qual|(greater|less)Than(OrEqual)?|add|subtract|multiply|divide|abs|unaryMinus"
)


def read_text(text: str) -> Iterator[Implication]:
    try:
        tree: Any = Lark(_GRAMMAR, parser="lalr", maybe_placeholders=True).parse(text)
    except UnexpectedInput as error:
        example = "Patient(?p) ^ has_spo2(?p, ?s) ^ swrlb:lessThan(?s, 90) -> has_health_status(?p, danger)"
        place = (error.line, error.column) if (error.line or 0) > 0 else ()
        raise DocumentError(f"not SWRL, as RDF/XML or in the text form: {example}", *place) from None
    for number, rule in enumerate(tree.children, 1):
        label, body, head = rule.children
        name = str(label)[:-1].strip() if label else f"Rule {number}"
        yield Implication(tuple(map(_atom, body.children)), tuple(map(_atom, head.children)), name)


def _atom(tree: Tree[Token]) -> Atom:
    name, *tokens = (token for token in tree.children if isinstance(token, Token))
    name = name.strip("<>'")
    arguments = tuple(argument for argument in map(_argument, tokens) if argument is not None)
    if len(arguments) < len(tokens):
        return Atom("unsupported", f"an argument of {name} that is not a number, a name or text", ())
    if name.startswith(("swrlb:", PREFIXES["swrlb"])) or _BUILT_INS.fullmatch(name):
        return Atom("builtin", PREFIXES["swrlb"] + local_name(name), arguments)
    if len(arguments) not in (1, 2) or re.match(r"(sqwrl|swrlm|swrlx|temporal|abox|tbox|xsd):", name):
        return Atom("unsupported", name, ())
    return Atom("class" if len(arguments) == 1 else "data", name, arguments)


def _argument(token: Token) -> Argument | None:
    if token.type == "VARIABLE":
        return Variable(token[1:])
    if token.type == "NUMBER":
        return literal_value(token.rstrip("fF"), XSD.decimal)
    if token.type == "TEXT":
        text, _, suffix = token[1:].rpartition('"')
        return literal_value(text, XSD[local_name(suffix)] if suffix.startswith("^") else XSD.string)
    return token == "true" if token in ("true", "false") else Individual(token.strip("<>'"))
