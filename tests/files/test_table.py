import pytest

from fts.errors import InputError
from fts.files import table
from fts.files.table import Table
from fts.files.text import read_text

COLUMNS = {"part": ["name"], "quantity": ["qty"], "rate": ["failure rate"]}
CLEAN = "part,quantity,rate\nrelé,2,1.5 FIT\nfan,1200,1500 FIT\n"


def parts(tmp_path, content):
    path = tmp_path / "parts.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    rows = Table.read(path, COLUMNS).rows
    return [
        (row.text("part"), row.count("quantity", 1), pytest.approx(row.rate("rate"), abs=0)) for row in rows
    ]


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace("1.5", "\uff11\uff0e\uff15"),
        "part,qty,rate (FIT)\n,-,FIT\nrelé,2,1.5\nfan,1200,1500\n",
        CLEAN.replace("é", "e\u0301"),
        CLEAN + ",,\n\n# checked\nTotal,1202,\n",
        'Parts, "rev. 2\nName,Board 7\n\n# part, quantity, rate\n' + CLEAN,
        "sep=;\nName;QTY;Failure Rate (FIT)\nrelé;2;1,5\n;;\nfan;1.200;1.500\n",
        'part,qty,rate_fit,note\n"relé" , 2 ,1.5,"a,\nb"\nfan,"1,200","1,500"\n',
        "part,qty,rate [1e-6/h]\nrelé,2,0.0015\nfan,1 200,1.5\n",
        "part,qty,rate per million hours\nrelé,2.0,1.5E-03\npart,qty,rate per million hours\nfan,1200,1.5\n",
        "part,qty,rate\n,,[1/h]\nrelé,2,1.5e-9\nfan,1200,1500 FIT\n",
    ],
)
def test_a_table_as_people_save_it_reads_like_a_clean_one(tmp_path, content):
    assert parts(tmp_path, content) == [("relé", 2, 1.5e-9), ("fan", 1200, 1.5e-6)]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('part,rate\n\nfan,"1,500 FIT"', r"parts.csv:3: column 'rate': '1,500 FIT' is ambiguous.*1500 FIT"),
        ("part;rate (FIT)\nfan;1.500", r":2: column 'rate \(FIT\)': '1.500' is ambiguous"),
        ("part,rate\nfan,1,5 FIT", ":2: this row has more cells"),
        ("part,rate\nfan,15", "needs a unit.*in the header"),
        ("part,rate\nfan,-1 FIT", "negative"),
        ("part,rate\nfan,", "the cell is empty"),
        ("part,rate\nfan,#N/A", "is not a number"),
        ("part,qty,rate\nfan,1.5,1 FIT", "not a whole number"),
        ("part,qty,rate\nfan,2k,1 FIT", "without 'k'"),
        ('part,rate\n"fan,1 FIT\nrelay,2 FIT', ":2: this row cannot be read"),
        ("part,rat\nfan,1 FIT", r":1: a column 'rate' is missing \(not understood: rat\)"),
        ("part,name,rate\na,b,1 FIT", "both give part"),
        ("fan,1 FIT", "found no header"),
        ("part,rate\n", "no rows"),
        ("part,rate (FIT)\n,1/h\nfan,1", ":2: .*another unit"),
        (b"PK\x03\x04", "workbook"),
    ],
)
def test_bad_tables_say_where_and_why(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        parts(tmp_path, content)


def test_two_headers_with_brackets_are_not_one(tmp_path):
    (path := tmp_path / "parts.csv").write_text("rate (FIT),heat (C)\n410,85\n")
    assert Table.read(path, COLUMNS).rows[0].rate("rate") == pytest.approx(410e-9, abs=0)


@pytest.mark.parametrize(("limit", "value"), [("MAX_ROWS", 1), ("MAX_BYTES", 20)])
def test_limits(tmp_path, monkeypatch, limit, value):
    monkeypatch.setattr(table, limit, value)
    with pytest.raises(InputError, match="the limit of"):
        parts(tmp_path, CLEAN)


def test_a_guessed_code_page_is_announced_and_a_stated_one_is_used(tmp_path, monkeypatch, caplog):
    path = tmp_path / "names.txt"
    path.write_bytes("1\n вентилятор".encode("cp1251"))
    assert read_text(path) == "1\n вентилятор"
    assert "names.txt:2: not UTF-8, so read as cp1251" in caplog.text
    path.write_bytes("łącze".encode("cp1250"))
    monkeypatch.setenv("FTS_ENCODING", "cp1250")
    assert read_text(path) == "łącze"
