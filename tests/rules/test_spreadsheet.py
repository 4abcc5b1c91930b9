import pytest

from support.rules import VOCABULARY, ruleset
from vitalkb.ontology.errors import InputError
from vitalkb.rules.loading import decode, load_ruleset
from vitalkb.rules.problems import RuleError
from vitalkb.rules.spreadsheet import csv_to_text, tables_to_csv

SHEET = """reading,activity,zone,from,to
heart_rate,lying,green,,90.5
heart_rate,lying,red,90.6,
heart_rate,,green,0,
"""
TEXT = """table "Heart rate zone" gives heart rate zone from heart rate by activity
  when lying: green up to 90.5, red from 90.6
  otherwise: green from 0
"""


@pytest.mark.parametrize("pack", ["zones", "news2"])
def test_tables_come_back_from_a_spreadsheet_with_their_comments(pack):
    tables = ruleset(pack).tables
    again = ruleset(csv_to_text(tables_to_csv(tables), VOCABULARY)).tables
    assert again == tables
    assert [table.comments for table in again] == [table.comments for table in tables]


@pytest.mark.parametrize(
    "saved",
    [
        SHEET.encode(),
        SHEET.encode("utf-8-sig"),
        SHEET.replace("to\n", "to,remarks\n").replace("90.5", "9.05E+01,fine").encode(),
        SHEET.replace(",", "\t").encode("utf-16"),
        SHEET.encode("utf-16-le"),
        ("sep=;\n" + SHEET.replace(",", ";").replace(".", ",")).encode(),
        ("Zones révisées,,\n\n" + SHEET.upper().replace("\n", "\r\n") + ",,,,\r\n").encode("cp1252"),
    ],
)
def test_a_sheet_as_people_save_it(tmp_path, saved):
    (tmp_path / "own.csv").write_bytes(saved)
    assert load_ruleset(tmp_path / "own.csv", VOCABULARY).tables == ruleset(TEXT).tables


@pytest.mark.parametrize(
    ("wrong", "right", "line", "says"),
    [
        ("95", "90.6", 3, "gap"),
        ("rd", "red", 3, 'Did you mean "red"?'),
        ("=A1", "90.6", 3, "does not belong"),
        ("90,5,1", "90.5", 2, "more cells"),
        ("zoen", "zone", 1, "unknown column"),
        ("begin", "from", 1, "no header"),
    ],
)
def test_a_mistake_is_placed_on_the_sheets_own_line(wrong, right, line, says):
    with pytest.raises(RuleError) as caught:
        csv_to_text(SHEET.replace(right, wrong), VOCABULARY)
    assert caught.value.problems[0].line == line
    assert says in caught.value.problems[0].message


def test_a_title_that_looks_like_a_formula_stays_text():
    tables = ruleset(TEXT.replace('"Heart rate zone"', '"=SUM(1)"')).tables
    assert "\n'=SUM(1)," in tables_to_csv(tables)
    assert ruleset(csv_to_text(tables_to_csv(tables), VOCABULARY)).tables == tables


def test_what_is_not_a_rule_file(tmp_path):
    (tmp_path / "word.rules").write_bytes(b"PK\x03\x04\x00\x00")
    with pytest.raises(InputError, match="not plain text"):
        load_ruleset(tmp_path / "word.rules", VOCABULARY)
    (tmp_path / "empty.rules").write_text("# nothing yet")
    with pytest.raises(InputError, match="no rules"):
        load_ruleset(tmp_path / "empty.rules", VOCABULARY)
    with pytest.raises(InputError, match='Did you mean "standard"'):
        load_ruleset("standrad", VOCABULARY)


def test_one_stray_byte_does_not_garble_the_rest():
    assert decode("“Café” #".encode() + b"\xe9").startswith("“Café”")
    assert decode("“Café”".encode("cp1252")) == "“Café”"


def test_a_reading_may_go_by_a_synonym():
    assert ruleset(csv_to_text(SHEET.replace("heart_rate", "Pulse"), VOCABULARY)) == ruleset(TEXT)


def test_every_bad_cell_is_reported_at_once():
    with pytest.raises(RuleError) as caught:
        csv_to_text(SHEET.replace("90.5", "n/a").replace("90.6", "?"), VOCABULARY)
    assert [problem.line for problem in caught.value.problems] == [2, 3]
