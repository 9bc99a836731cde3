import zipfile
from datetime import date, timedelta

import pytest
from openpyxl import Workbook

import fts
from fts.files import workbook

LIVES = [["time (h)", "status", "count"], [410, "failed", 1], [980, "failed", 1], [2000, "running", 15]]
PARTS = [["part", "quantity", "rate (FIT)"], ["relay", 4, 12.5], ["fuse", 1, 50]]


@pytest.fixture
def save(tmp_path):
    """Sheets by their names. A cell may be a pair of its value and its format."""

    def call(change=lambda book: None, name="book.xlsx", **sheets):
        book = Workbook()
        book.remove(book.active)
        for title, rows in sheets.items():
            sheet = book.create_sheet(title)
            for line, row in enumerate(rows, 1):
                for at, cell in enumerate(row, 1):
                    value, shown = cell if isinstance(cell, tuple) else (cell, None)
                    written = sheet.cell(line, at, value)
                    written.number_format = shown or written.number_format
        change(book)
        book.save(tmp_path / name)
        return tmp_path / name

    return call


def mttf(path, **options):
    return fts.fit(path, "exponential", **options).estimates["mttf"].value


def rewrite(path, old, new):
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    assert old in members["xl/worksheets/sheet1.xml"]
    with zipfile.ZipFile(path, "w") as archive:
        for name, contents in members.items():
            archive.writestr(name, contents.replace(old, new) if "sheet1" in name else contents)


@pytest.mark.parametrize(
    "rows",
    [
        LIVES,
        [["Pump returns"], [], *([None, *row] for row in LIVES), [], [None, "Total", None, "=SUM(D4:D6)"]],
        [LIVES[0], ["410", " Failed ", "1"], [980.0, "failed", 1], ["2 000", "running", 15.0]],
        [
            ["time", "failed", "count"],
            [timedelta(hours=410), True, 1],
            [(980, '0 "h"'), True, 1],
            [(2000, "0\\ \\h"), False, 15],
        ],
        [["time", "status", "count"], ["h"], *LIVES[1:]],
    ],
)
def test_field_data_as_people_keep_it(save, rows):
    assert mttf(save(Data=rows)) == pytest.approx(15_695)


def test_a_parts_list(save, cli):
    path = save(Board=PARTS)
    assert fts.analyze(path).mttf_hours == pytest.approx(1e7)
    assert "relay" in cli("analyze", path)[1]


def test_a_number_keeps_its_point_beside_texts_with_commas(save):
    path = save(Board=[PARTS[0], ["relay", 1, 1.234], ["fuse", 1, "8,766"], ["lamp", 0, "0,5"]])
    assert fts.analyze(path).mttf_hours == pytest.approx(1e8)


def test_a_percentage_is_what_it_shows(save):
    path = save(Board=[["part", "rate (% AFR)", "factor"], ["disk", (0.02, "0%"), (0.5, "0.0%")]])
    assert fts.analyze(path, time="2 years").unreliability == pytest.approx(0.02)


def test_a_merged_cell_speaks_for_each_of_its_rows(save):
    rows = [["part", "quantity", "rate"], [None, None, "FIT"], ["relay", 2, 20], ["fuse", None, 30]]
    path = save(
        lambda book: [book["Board"].merge_cells(each) for each in ("A1:A2", "B1:B2", "B3:B4")], Board=rows
    )
    assert fts.analyze(path).mttf_hours == pytest.approx(1e7)


def test_a_formula_gives_its_stored_result_or_is_refused(save):
    path = save(Board=[PARTS[0], ["relay", "=2*2", 25]])
    with pytest.raises(fts.InputError, match=r"book.xlsx\[Board\]:2: column 'quantity': its formula"):
        fts.analyze(path)
    rewrite(path, b"</f><v />", b"</f><v>4</v>")
    assert fts.analyze(path).mttf_hours == pytest.approx(1e7)


def test_rows_beyond_a_wrongly_stated_size_are_read(save):
    rewrite(path := save(Data=LIVES), b"A1:C4", b"A1:B2")
    assert mttf(path) == pytest.approx(15_695)


def test_the_sheet_is_found_or_must_be_named(save, cli):
    path = save(Cover=[["Name", "Pumps"], ["Revision", 2]], Data=LIVES, Empty=[])
    assert "Sheets not used: Cover." in fts.fit(path, "exponential").notes[-1]
    path = save(North=LIVES, South=LIVES[:3], Board=PARTS, Spare=PARTS[:2])
    assert "'North', 'South' each hold" in cli("fit", path)[2]
    assert mttf(path, sheet="south") == pytest.approx(695)
    assert fts.analyze(path, {"sheet": "Spare"}).mttf_hours == pytest.approx(2e7)
    assert "no sheet 'West'; the sheets are North" in cli("fit", path, "--sheet", "West")[2]


def test_a_workbook_is_known_by_its_contents(save):
    assert mttf(save(name="lives.csv", Data=LIVES)) == pytest.approx(15_695)


@pytest.mark.parametrize(
    ("cell", "message"),
    [(date(2024, 1, 5), "is not a number"), ("#DIV/0!", "is not a number"), (None, "empty")],
)
def test_a_cell_that_is_no_time_is_named(save, cell, message):
    with pytest.raises(fts.InputError, match=rf"\[Data\]:5: column 'time \(h\)': .*{message}"):
        mttf(save(Data=[*LIVES, [cell, "failed", 1]]))


@pytest.mark.parametrize(
    ("old", "new"), [(b"</sheetData>", b""), (b"<worksheet", b'<!DOCTYPE w [<!ENTITY a "b">]><worksheet')]
)
def test_a_damaged_workbook_is_refused(save, old, new):
    rewrite(path := save(Data=LIVES), old, new)
    with pytest.raises(fts.InputError, match="this workbook cannot be read"):
        mttf(path)


def test_so_is_one_that_unpacks_to_too_much(save, monkeypatch):
    monkeypatch.setattr(workbook, "MAX_UNPACKED_BYTES", 1000)
    with pytest.raises(fts.InputError, match="unpacked, it passes the limit"):
        mttf(save(Data=LIVES))
