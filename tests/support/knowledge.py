"""What the tests of the knowledge base share."""

from support.needs import ROOT
from vitalkb.ontology.rdf import PREFIXES
from vitalkb.ontology.validation import Validation

SITE = ROOT / "examples" / "site"
# On one line, so that a test's own lines keep their numbers.
HEADER = " ".join(f"@prefix {name}: <{iri}> ." for name, iri in {**PREFIXES, "": "urn:test:"}.items())


def findings(content, name="test.ttl"):
    """What validation says of one document."""
    validation = Validation()
    validation.add_document(name, content if isinstance(content, bytes) else f"{HEADER} {content}".encode())
    return [finding for finding in validation.findings() if finding.file == name]
