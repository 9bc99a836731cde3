"""Past each limit of docs/limits.md, the refusal is quick and names the limit."""

import json
import subprocess
import sys

import pytest

import fts

CRASH = "{at: 1 s, target: cpu0, kind: crash}"
LAUGHS = "a0: &a0 [x, x]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}, *a{n}]\n" for n in range(40))
MERGES = "a0: &a0 {x: 1}\n" + "".join(f"a{n + 1}: &a{n + 1} {{<<: [*a{n}, *a{n}]}}\n" for n in range(60))
TOWER = "a0: &a0 x\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}]\n" for n in range(200))
CHAIN = "".join(f"- {{id: f{n + 1}, after: f{n}, target: cpu0, kind: hang}}\n" for n in range(101))
BLINKING = "target: cpu0, kind: hang, every: 2 us, for: 1 us"
DIRECT = "lifetime --method direct --workers 1"
TMR = "architecture: tmr\n"
CROWD = """
import fts
from architectures.simplex import Simplex

class Crowd(Simplex):
    def blueprint(self, workload):
        return fts.Blueprint([fts.Bus(f"bus{n}") for n in range(20_000)], fts.Stub)
"""
CASES = {
    "size": ("run", "#" * 8_000_001, "8 MB"),
    "nesting": ("run", "[" * 100_000, "100 levels"),
    "nesting by dashes": ("analyze", "- " * 100_000, "100 levels"),
    "nesting by aliases": ("run", TOWER, "100 levels"),
    "aliases": ("run", LAUGHS, "200,000 values"),
    "merges": ("analyze", MERGES, "200,000 values"),
    "components": ("run", "architecture: crowd:Crowd", "1,000"),
    "faults": ("run", f"{TMR}faults: [&f {CRASH}{', *f' * 10_000}]", "10,000"),
    "hazards": (
        "run",
        f"{TMR}hazards: [&h {{target: cpu0, kind: crash, rate: 1/h}}{', *h' * 1000}]",
        "1,000",
    ),
    "chain": ("run", f"{TMR}faults:\n- {{id: f0, at: 1 s, target: cpu0, kind: hang}}\n{CHAIN}", "100 faults"),
    "rate": ("run", TMR + "workload: {rate: 1e9/s}", "10,000,000"),
    "duration": ("campaign --workers 1", TMR + "duration: 10 years", "10,000,000"),
    "idle time": ("run", TMR + "duration: 10 years\nworkload: {rate: 1/day}", "10,000,000"),
    "max_outage": ("run", TMR + "max_outage: 10 years", "10,000,000"),
    "time-out": ("run", "architecture: {kind: nversion, timeout: 1e9 years}", "10,000,000"),
    "every": ("run", f"{TMR}faults: [{{at: 0 s, {BLINKING}}}]", "1,000,000"),
    "every of a hazard": ("run", f"{TMR}hazards: [{{rate: 1/h, {BLINKING}}}]", "1,000,000"),
    "heartbeat": ("run", "architecture: {kind: tandem, heartbeat: 10 ns}", "500,000,000"),
    "faults a mission": (
        DIRECT,
        TMR + "duration: 1 s\nmission: 10 years\nhazards: [{target: cpu0, kind: flip, rate: 1/s}]",
        "10,000",
    ),
    "an attack": (
        DIRECT,
        TMR + "duration: 1 s\nmission: 1 year\n"
        "hazards: [{target: cpu0, kind: flip, rate: 0.01/h, escalate: {factor: 2, cap: 1/s}}]",
        "10,000",
    ),
    "faults in all missions": (
        DIRECT + " --runs 1000000",
        TMR + "duration: 1 s\nhazards: [{target: cpu0, kind: crash, rate: 10/h, repair: 1 min}]",
        "5,000,000",
    ),
}
# One process tries them all, since starting it costs more than any refusal. Its caps are on processor time.
CAPPED = """
import contextlib, io, json, resource, signal, sys
from fts.cli import main

resource.setrlimit(resource.RLIMIT_AS, (1500 * 2**20,) * 2)
for line in sys.stdin:
    signal.setitimer(signal.ITIMER_PROF, 15)
    with contextlib.redirect_stderr(io.StringIO()) as complaint:
        try:
            main(line.split())
        except SystemExit as ending:
            print(json.dumps([ending.code, complaint.getvalue()]), flush=True)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="the caps are Linux's")
def test_each_refusal_comes_within_a_cap_on_time_and_memory(tmp_path, monkeypatch):
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "1")  # each thread reserves address space
    (tmp_path / "crowd.py").write_text(CROWD)
    commands = ""
    for number, (command, text, _) in enumerate(CASES.values()):
        (tmp_path / f"{number}.yaml").write_text(text)
        commands += f"{command} {number}.yaml\n"
    done = subprocess.run(
        [sys.executable, "-c", CAPPED], input=commands, cwd=tmp_path, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout + done.stderr
    for number, (name, line) in enumerate(zip(CASES, done.stdout.splitlines(), strict=True)):
        status, complaint = json.loads(line)
        assert status == 2, name
        assert complaint.startswith(f"fts: {number}.yaml:"), name
        assert f"limit of {CASES[name][2]}" in complaint, name


def test_what_users_really_bring_is_within_the_limits():
    faults = [{"at": f"{n} s", "target": "cpu0", "kind": "flip"} for n in range(2000)]
    faults += [{"at": "0 s", "target": "bus0", "kind": "drop", "every": "1 s", "for": "1 ms"}]
    day = fts.load_scenario(
        {"architecture": "tmr", "duration": "24 h", "max_outage": "1 day", "faults": faults}
    )
    assert len(day.faults) == 2001


def test_blocks_nested_to_the_limit_are_solved(tmp_path):
    structure = "{series: " * 98 + "a" + "}" * 98
    (path := tmp_path / "deep.yaml").write_text(
        f"kind: blocks\ncomponents: {{a: {{reliability: 0.9}}}}\nstructure: {structure}"
    )
    assert fts.analyze(path).reliability == pytest.approx(0.9)
