import json
import subprocess
import sys

import pytest
import typer

import fts
from fts.cli import app
from fts.report.html.pages import RESULTS


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_every_command_with_a_page_takes_html():
    commands = typer.main.get_command(app).commands
    taking = {name for name, command in commands.items() if any("--html" in p.opts for p in command.params)}
    assert taking == {*RESULTS, "replay", "report"}


@pytest.mark.parametrize("command", RESULTS)
def test_a_saved_result_gives_the_same_page_as_a_fresh_one(command, results, tmp_path):
    (tmp_path / "saved.json").write_text(results[command].to_json(), "utf-8")
    assert fts.write_report("saved.json").of == command
    fts.write_report(results[command], "fresh.html")
    same = (tmp_path / "saved.html").read_bytes() == (tmp_path / "fresh.html").read_bytes()
    assert same


def test_html_and_trace_leave_stdout_and_the_exit_status_alone(cli, tmp_path):
    missing = ["--set", "duration=2s", "--set", "faults=[]", "--set", "expect.outcome=outage"]
    status, out, err = cli(
        "run", "simplex", *missing, "--json", "--html", "a/run.html", "--trace", "run.json"
    )
    assert (status, json.loads(out)["command"], err) == (1, "run", "Wrote a/run.html\nWrote run.json\n")
    assert "Missed: outcome" in (tmp_path / "a/run.html").read_text("utf-8")
    assert json.loads((tmp_path / "run.json").read_text())["traceEvents"]


def test_report_reads_the_folder_of_a_campaign(cli, tmp_path):
    cli("campaign", "simplex", "--runs", 2, "--workers", 1, "--seed", 7, "--out", "saved")
    status, out, _ = cli("report", "saved", "--json")
    expected = {"command": "report", "of": "campaign", "seed": 7, "html": "saved/report.html", "trace": None}
    assert status == 0
    assert expected.items() <= json.loads(out).items()
    assert json.loads(out)["headline"] in (tmp_path / "saved/report.html").read_text("utf-8")


def test_json_that_powershell_saved_is_read(takeover, tmp_path):
    (tmp_path / "run.json").write_text(takeover.to_json(), "utf-16", newline="\r\n")
    assert fts.write_report("run.json", trace="trace.json").html is None
    assert sorted(path.name for path in tmp_path.iterdir()) == ["run.json", "trace.json"]


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        (None, "there is no such file"),
        ("", "this is not a result"),
        ("architecture: tmr", "this is not a result"),
        ('{"traceEvents": []}', "missing required field `command`"),
        ('{"command": "run", "format": 2}', "a later fts"),
        ('{"command": "list", "format": 1}', "'fts list' has no page"),
        (
            '{"command": "run", "format": 1, "outcome": 3}',
            "is damaged: Expected `str`, got `int` - at `$.outcome`",
        ),
    ],
)
def test_what_is_no_result_is_refused(cli, tmp_path, text, complaint):
    if text is not None:
        (tmp_path / "result.json").write_text(text)
    status, _, err = cli("report", ".")
    assert status == 2
    assert err.startswith("fts: result.json: ")
    assert complaint in err


def test_no_file_of_the_users_is_written_over(cli, takeover, tmp_path):
    (tmp_path / "mine.yaml").write_text("architecture: tmr")
    (tmp_path / "run.json").write_text(takeover.to_json())
    assert cli("run", "simplex", "--html", "mine.yaml")[:2] == (2, "")
    assert cli("run", "simplex", "--html", ".")[:2] == (2, "")
    assert cli("report", "run.json", "--trace", "./run.json")[0] == 2
    assert (tmp_path / "mine.yaml").read_text() == "architecture: tmr"
    assert (tmp_path / "run.json").read_text() == takeover.to_json()


def test_only_a_run_has_a_trace(results):
    with pytest.raises(fts.InputError, match="only a run has a trace"):
        fts.write_report(results["fit"], trace="trace.json")


def test_a_command_without_html_loads_no_template_engine():
    script = "import sys, fts.cli\ntry: fts.cli.main(['describe', 'simplex'])\n"
    script += "finally: print({'jinja2', 'plotly'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).endswith("set()\n")
