"""Answers one SPARQL query, in a process that ends with it."""

import csv
import io
import re
from contextlib import suppress
from itertools import chain

from pyoxigraph import Quad, QueryResultsFormat, QueryTriples, Store, serialize

from ...ontology.errors import InputError
from ...ontology.rdf import FORMATS, INDIVIDUALS, PREFIXES
from ...ontology.schema import ontology_triples
from ...rules.individuals import ruleset_triples
from .dataset import Answer, Records, Selection

LARGEST_ANSWER = 10_000_000
RESULT_FORMATS = {
    "application/sparql-results+json": QueryResultsFormat.JSON,
    "application/sparql-results+xml": QueryResultsFormat.XML,
    "application/json": QueryResultsFormat.JSON,
    "text/csv": QueryResultsFormat.CSV,
}

_REACHES_OUT = re.compile("service|from", re.IGNORECASE)
_ESCAPE = re.compile(r"\\u00([46-7][0-9a-fA-F]|5[0-9aA])|\\U000000([46-7][0-9a-fA-F]|5[0-9aA])")
_NOT_SYNTAX = re.compile(r'"[^"\n]*"|\'[^\'\n]*\'|<[^\s<>]*>|#.*|[?$:][\w-]+')
_REFUSED = re.compile(r"\b(service|from|load|insert|delete|clear|drop|create|copy|move|add)\b", re.IGNORECASE)


def answer(selection: Selection, query: str, results_type: str, graph_type: str) -> Answer:
    """A SELECT or ASK is answered as `results_type`, a CONSTRUCT or DESCRIBE as `graph_type`."""
    check(query)
    vocabulary, records, store = selection.vocabulary, Records(selection), Store()
    rules = (triple for ruleset in selection.rulesets for triple in ruleset_triples(ruleset, vocabulary))
    store.extend(Quad(*triple) for triple in chain(ontology_triples(vocabulary), rules, records))
    _forbid_files_and_sockets()
    output = _Bounded()
    try:
        results = store.query(query, base_iri=INDIVIDUALS, prefixes=PREFIXES)
        if isinstance(results, QueryTriples):
            serialize(results, output, FORMATS[graph_type], prefixes=PREFIXES)
        else:
            results.serialize(output, RESULT_FORMATS[results_type])
    except (OSError, RuntimeError, SyntaxError) as error:
        raise InputError(f"The query could not be answered: {error}") from None
    media_type = graph_type if isinstance(results, QueryTriples) else results_type
    body = _without_formulas(output.getvalue()) if media_type == "text/csv" else output.getvalue()
    return Answer(body, media_type, records.complete_after)


def check(query: str) -> None:
    """Refuses all but a query of our own data.

    The engine's own parser is the judge: the query must still parse with SERVICE and FROM misspelt, which
    does no harm where those letters are part of a name, a text or a comment.
    """
    plain = _ESCAPE.sub(lambda escape: chr(int(escape[1] or escape[2], 16)), query)
    try:
        Store().query(
            _REACHES_OUT.sub(lambda word: word[0][:-1] + "q", plain), base_iri=INDIVIDUALS, prefixes=PREFIXES
        )
    except (SyntaxError, RuntimeError, ValueError) as error:
        if keyword := _REFUSED.search(_NOT_SYNTAX.sub(" ", plain)):
            reason = "this endpoint only reads, and only its own data"
            raise InputError(f"{keyword[0].upper()} is not allowed: {reason}.") from None
        raise InputError(f"This is not a SPARQL 1.1 query: {' '.join(str(error).split())[:300]}") from None


def _forbid_files_and_sockets() -> None:
    """Should a query get past `check`, it can still open nothing. Windows has no such limit."""
    with suppress(ImportError):
        import resource

        resource.setrlimit(resource.RLIMIT_NOFILE, (0, 0))


class _Bounded(io.BytesIO):
    def write(self, data: bytes) -> int:  # pyright: ignore[reportIncompatibleMethodOverride]
        if self.tell() + len(data) > LARGEST_ANSWER:
            raise InputError(f"The answer is over {LARGEST_ANSWER // 10**6} MB. Narrow it, or add a LIMIT.")
        return super().write(data)


def _without_formulas(table: bytes) -> bytes:
    """A spreadsheet would run text that starts like a formula."""
    csv.field_size_limit(LARGEST_ANSWER)
    output = io.StringIO()
    csv.writer(output).writerows(
        [f"'{cell}" if re.match(r"[=+@\t\r]|-(?![\d.eE+-]+$)", cell) else cell for cell in row]
        for row in csv.reader(io.StringIO(table.decode(), newline=""))
    )
    return output.getvalue().encode()
