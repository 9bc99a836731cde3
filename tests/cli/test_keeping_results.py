"""No reader, encoding or full disk costs a result, and exit 1 says only that a promise broke."""

import errno
import io
import json
import os
import stat
import subprocess
import sys
from pathlib import Path

import pytest

import fts
from fts.cli import main
from fts.files.writing import write_file

BRIEF = {"architecture": "simplex", "duration": "0.3 s", "max_outage": "200 ms"}
SET = ("--set", "duration=0.3s", "--set", "max_outage=200ms", "--set", "faults=[]")
QUICK = (*SET, "--workers", 1, "--runs", 4)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    crash = {"target": "cpu0", "kind": "crash", "rate": "1/h"}
    Path("frail.yaml").write_text(json.dumps(BRIEF | {"hazards": [crash]}))


@pytest.fixture
def full_disk(monkeypatch):
    """From the moment that it is called."""

    def no_space(descriptor):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    return lambda *_: monkeypatch.setattr(os, "fsync", no_space)


def printed_to(stream, monkeypatch, *arguments):
    with monkeypatch.context() as patch, pytest.raises(SystemExit) as ending:  # noqa: PT012
        patch.setattr(sys, "stdout", stream)
        main(list(map(str, arguments)))
    return ending.value.code


def test_a_reader_that_leaves_costs_neither_the_page_nor_the_status():
    reader, writer = os.pipe()
    os.close(reader)
    command = [sys.executable, "-m", "fts", "run", "simplex", *SET, "--html", "run.html"]
    done = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE, text=True)
    os.close(writer)
    assert (done.returncode, done.stderr) == (0, "Wrote run.html\n")
    assert Path("run.html").read_text("utf-8").rstrip().endswith("</html>")


@pytest.mark.parametrize(
    ("arguments", "status"),
    [(["--help"], 0), (["list", "--json"], 0), (["run", "simplex", *SET, "--set", "expect.wrong=1"], 1)],
)
def test_the_status_is_the_verdict_with_no_reader(arguments, status, monkeypatch):
    reader, writer = os.pipe()
    os.close(reader)
    with open(writer, "w") as stream:
        assert printed_to(stream, monkeypatch, *arguments) == status


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
def test_output_that_cannot_be_stored_is_exit_3(monkeypatch, capsys):
    with open("/dev/full", "w") as stream:
        assert printed_to(stream, monkeypatch, "run", "simplex", *SET, "--json") == 3
    assert "standard output: No space" in capsys.readouterr().err


@pytest.mark.parametrize("encoding", ["cp1252", "cp850", "ascii"])
def test_any_encoding_gets_the_text_and_valid_json(encoding, monkeypatch):
    def output(*more):
        stream = io.TextIOWrapper(io.BytesIO(), encoding)
        assert (
            printed_to(stream, monkeypatch, "campaign", "frail.yaml", *QUICK, "--set=name=é≥😀", *more) == 0
        )
        return stream.buffer.getvalue()

    assert b"<= " in output()
    assert json.loads(output("--json"))["scenario"]["name"] == "é≥😀"


@pytest.mark.parametrize("ending", ["sys.exit(0)", "sys.exit(1)", "raise EOFError", "1 / 0"])
def test_a_users_mistake_is_no_verdict(cli, tmp_path, ending):
    module = f"ends_{tmp_path.name}"
    Path(f"{module}.py").write_text(
        "import sys\nfrom architectures.simplex import Simplex\n"
        f"class Mine(Simplex):\n    def blueprint(self, workload): {ending}"
    )
    status, _, err = cli("run", "frail.yaml", "--set", f"architecture={module}:Mine")
    assert (status, f"{module}.py" in err) == (3, True)


@pytest.mark.parametrize(
    "arguments",
    [
        ("run", "--html"),
        ("run", "--trace"),
        ("check", "--junit"),
        ("check", "--out"),
        ("campaign", "--out"),
        ("lifetime", "--out"),
        ("compare", "simplex", "--out"),
        ("compare", "simplex", "--csv"),
    ],
    ids=" ".join,
)
@pytest.mark.parametrize(
    "path", ["frail.yaml/out", "x" * 300, "/proc/none/out"], ids=["in a file", "long", "proc"]
)
def test_an_unwritable_path_is_refused_before_the_work(cli, monkeypatch, arguments, path):
    monkeypatch.setattr("simpy.Environment", lambda **_: pytest.fail("a run began"))
    status, out, err = cli(arguments[0], "frail.yaml", *arguments[1:], path)
    assert (status, out) == (2, "")
    assert err.startswith(f"fts: {path}: ")


def test_a_failed_write_keeps_the_old_page_and_prints_the_result(cli, full_disk):
    Path("run.html").write_text("the old page")
    full_disk()
    status, out, err = cli("run", "simplex", *SET, "--html", "run.html", "--json")
    assert (status, json.loads(out)["outcome"], err) == (
        3,
        "no_effect",
        "fts: run.html: No space left on device\n",
    )
    assert (Path("run.html").read_text(), sorted(os.listdir())) == (
        "the old page",
        ["frail.yaml", "run.html"],
    )


def test_a_link_and_a_mode_outlive_a_write_and_a_pipe_is_written_to():
    Path("real").touch(0o600)
    Path("link").symlink_to("real")
    write_file(Path("link"), b"new")
    assert (Path("real").read_bytes(), stat.S_IMODE(os.stat("real").st_mode)) == (b"new", 0o600)
    reader, writer = os.pipe()
    with open(reader, "rb", buffering=0) as source, open(writer, "wb"):
        write_file(Path(f"/dev/fd/{writer}"), b"piped")
        assert source.read(9) == b"piped"


def test_a_counterexample_with_no_folder_is_saved_elsewhere(cli):
    Path("counterexamples").touch()
    status, out, _ = cli("check", "frail.yaml", *QUICK, "--json")
    assert status == 1
    assert fts.replay(json.loads(out)["counterexample"]["file"]).outcome == "outage"


def test_and_on_a_full_disk_it_is_still_printed(cli, full_disk, caplog):
    full_disk()
    status, out, _ = cli("check", "frail.yaml", *QUICK, "--json")
    example = json.loads(out)["counterexample"]
    assert (status, example["file"], fts.run(example["scenario"]).outcome) == (1, None, "outage")
    assert "could not be saved" in caplog.text


def test_so_is_a_lifetime(cli, full_disk):
    full_disk()
    status, out, err = cli("lifetime", "frail.yaml", *QUICK, "--out", "life", "--json")
    assert (status, json.loads(out)["command"], err) == (
        3,
        "lifetime",
        "fts: life: No space left on device\n",
    )
    assert not Path("life").exists()


def test_a_lifetime_has_its_folder_to_itself():
    refused = []

    def intrude(*_):
        for study in (fts.lifetime, fts.campaign, fts.compare):
            with pytest.raises(fts.InputError, match="is writing here now") as refusal:
                study("frail.yaml", runs=2, workers=1, out="life")
            refused.append(refusal)

    result = fts.lifetime("frail.yaml", runs=4, workers=1, out="life", progress=intrude)
    assert refused
    assert json.loads(Path("life/result.json").read_text()) == result.to_data()


def test_nor_does_it_write_over_a_users_file():
    write_file(Path("life/chain.yaml"), b"mine")
    with pytest.raises(fts.RunError, match=r"already has a chain\.yaml"):
        fts.lifetime("frail.yaml", runs=4, workers=1, out="life")
    assert [(path.name, path.read_text()) for path in Path("life").iterdir()] == [("chain.yaml", "mine")]


def test_a_replay_says_when_it_is_not_the_saved_run(caplog):
    saved = fts.campaign("frail.yaml", runs=1, workers=1, out="trials").first_trials[0].digest
    assert (fts.replay("trials", trial=0).digest, caplog.messages) == (saved, [])
    (path := Path("trials/trials.jsonl")).write_text(path.read_text().replace(saved, "0123456789abcdef"))
    fts.replay("trials", trial=0)
    assert f"had digest 0123456789abcdef (outage), and now has {saved} (outage)" in caplog.text
