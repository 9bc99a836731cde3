import io

from rich.console import Console

from fts.report.terminal import counted, table


def test_a_table_keeps_its_columns_and_ends_no_line_in_a_space():
    text = io.StringIO()
    Console(file=text).print(
        table(["Part", "Note"], [("cpu0", "a long note"), ("処理", "短"), ("bus0", "")]), ""
    )
    header, _, *rows = text.getvalue().splitlines()
    assert [header, *rows] == ["Part  Note", "cpu0  a long note", "処理  短", "bus0", ""]


def test_one_trial_is_singular():
    assert [counted(count, "trial") for count in (0, 1, 2000)] == ["0 trials", "1 trial", "2,000 trials"]
