import json

import pytest

from vitalkb.ontology.rdf_reading import DocumentError, decode, read_rdf


def rdf_xml(body, doctype=""):
    return f"""<?xml version="1.0" encoding="ISO-8859-1"?>{doctype}
        <rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">
        <rdf:Description rdf:about="urn:a">
        <rdf:value>{body}</rdf:value>
        </rdf:Description></rdf:RDF>"""


def values(text, suffix):
    return [(triple.object.value, line) for triple, line in read_rdf(text, suffix)]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_xml_is_read_however_it_was_saved(encoding):
    assert values(decode(rdf_xml("°C").encode(encoding)), ".owl") == [("°C", 4)]


def test_the_abbreviations_that_protege_writes_are_read():
    assert values(rdf_xml("&x;", '<!DOCTYPE rdf:RDF [<!ENTITY x "urn:x">]>'), ".owl") == [("urn:x", 4)]


def test_turtle_saved_as_owl_is_read():
    assert values("<urn:a> <urn:b> 1 ;\n <urn:b> 2 .\n", ".owl") == [("1", 1), ("2", 2)]


@pytest.mark.parametrize(
    "doctype",
    [
        '<!DOCTYPE r [<!ENTITY x SYSTEM "{file}">]>',
        '<!DOCTYPE r [<!ENTITY % x SYSTEM "{file}"> %x;]>',
        '<!DOCTYPE r SYSTEM "{file}">',
        '<!DOCTYPE r [<!ENTITY y "ha"><!ENTITY x "&y;&y;&y;">]>',
    ],
)
def test_xml_never_reads_a_file_or_multiplies_itself(tmp_path, doctype):
    (file := tmp_path / "other.txt").write_text("private")
    with pytest.raises(DocumentError, match=r"never read|plain abbreviation"):
        values(rdf_xml("&x;", doctype.format(file=file.as_uri())), ".owl")


@pytest.mark.parametrize("wrap", [str, lambda address: [{}, address], lambda address: {"@import": address}])
def test_a_json_ld_context_is_never_fetched(tmp_path, wrap):
    (file := tmp_path / "context.json").write_text('{"@context": {"b": "urn:b"}}')
    with pytest.raises(DocumentError, match="never fetched"):
        values(json.dumps({"@context": wrap(file.as_uri()), "@id": "urn:a", "b": 1}), ".jsonld")


@pytest.mark.parametrize(
    ("text", "suffix", "line", "words"),
    [
        ("<urn:a> <urn:b> 1 .\n<urn:a> no:b 1 .", ".ttl", 2, "not valid Turtle"),
        (rdf_xml("a").removesuffix("</rdf:RDF>"), ".rdf", 5, "not well-formed XML"),
        (rdf_xml("<a>" * 600), ".rdf", 4, "nested"),
        ('<Ontology xmlns="http://www.w3.org/2002/07/owl#"/>', ".owl", 1, "choose RDF/XML"),
        ('{\n"@id": }', ".jsonld", 2, "not valid JSON"),
        ("[" * 100 + "]" * 100, ".jsonld", None, "nested"),
        ("[" * 100_000, ".jsonld", None, "nested"),
    ],
    ids=range(7),
)
def test_a_broken_document_is_refused_with_its_place(text, suffix, line, words):
    with pytest.raises(DocumentError, match=words) as refusal:
        values(text, suffix)
    assert refusal.value.line == line


def test_one_stray_byte_does_not_garble_the_rest():
    with pytest.raises(DocumentError, match="line 2: a character"):
        decode("# é\n".encode() + b"# \xff")
