"""What a check found, in the terminal and as JUnit XML."""

import re
from xml.etree import ElementTree

from rich.console import Console
from rich.text import Text

from fts.files.document import dump_yaml
from fts.report.terminal import as_text, counted, table
from fts.report.timeline import timeline_rows
from fts.studies.check.check import CheckResult, ScenarioCheck
from fts.studies.check.counterexample import Counterexample

_SHOWN_EVENTS = 30
_STANDARDS = {
    "promise": "its promise",
    "expect": "`expect`",
    "outcome": "the absence of outage and corruption",
}
_NOT_XML = re.compile("[^\t\n\r\x20-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")


def show_counterexample(console: Console, example: Counterexample) -> None:
    console.print(f"{example.failure}: {example.reason}\n", style="red")
    counts = f"{len(example.faults)}, from {example.faults_before_shrinking}"
    console.print(f"Faults after shrinking ({counts}), seed {example.seed}:")
    console.print(dump_yaml(example.faults) if example.faults else "  none: it fails by itself\n")
    if example.timeline:
        console.print(table(["", "", ""], timeline_rows(example.timeline, _SHOWN_EVENTS)), "")
    if example.replay:
        console.print("Replay it:", Text(example.replay, "bold"), soft_wrap=True)


def _show_reach(console: Console, check: ScenarioCheck) -> None:
    tried, unreached = check.strategies, check.unreached
    plans = f"{tried.get('sweep', 0):,} of {check.sweep_size:,} single faults at protocol steps, "
    plans += f"{tried.get('aimed', 0):,} aimed at a recovery, {tried.get('random', 0):,} random"
    rows = [("Plans", plans), ("Recovery never taken", ", ".join(unreached.transitions) or "none")]
    rows.append(("Faults never activated", ", ".join(unreached.kinds) or "none"))
    if unreached.untried_kinds:
        rows.append(("Faults not tried", ", ".join(unreached.untried_kinds)))
    if check.doubt:
        rows.append(("No pass, because", check.doubt))
    console.print(table(["", ""], [(f"  {label}", text) for label, text in rows]))


def show_scenario_check(console: Console, check: ScenarioCheck) -> None:
    failed = "INCONCLUSIVE" if check.doubt else "FAILED"
    verdict = Text("PASSED", "bold green") if check.passed else Text(failed, "bold red")
    details = f"{counted(check.runs, 'trial')} in {check.seconds:.1f} s, seed {check.seed}"
    console.print(verdict, f"{check.name}: {details}, judged by {_STANDARDS[check.judged_by]}")
    if check.counterexample:
        show_counterexample(console, check.counterexample)
    else:
        _show_reach(console, check)
    if divergence := check.divergence:
        console.print(
            f"Not deterministic: two runs with seed {divergence.seed} first differ here:", style="red"
        )
        console.print(f"  {divergence.first}\n  {divergence.second}")
        console.print("A node must use only self.random and self.now(), and must not iterate over a set.")
    if check.baseline:
        rows = [
            (
                c.metric,
                f"{c.baseline:.4g}",
                f"{c.now:.4g}",
                str(c.trials),
                f"{c.p_value:.2g}",
                "WORSE" * c.worse,
            )
            for c in check.baseline
        ]
        console.print(table(["Mean of", "Baseline", "Now", "Trials", "p", ""], rows, numeric_from=1))


def show_check(console: Console, result: CheckResult) -> None:
    for index, check in enumerate(result.scenarios):
        if index:
            console.print()
        show_scenario_check(console, check)


def junit_xml(result: CheckResult) -> bytes:
    failures = sum(not check.passed for check in result.scenarios)
    totals = {"tests": str(len(result.scenarios)), "failures": str(failures), "errors": "0"}
    root = ElementTree.Element("testsuites", totals)
    suite = ElementTree.SubElement(root, "testsuite", totals, name="fts check")
    for check in result.scenarios:
        name, text = _NOT_XML.sub("?", check.name), _NOT_XML.sub("?", as_text(show_scenario_check, check))
        case = ElementTree.SubElement(
            suite, "testcase", name=name, classname="fts.check", time=str(check.seconds)
        )
        if check.passed:
            ElementTree.SubElement(case, "system-out").text = text
        else:
            ElementTree.SubElement(case, "failure", message=text.partition("\n")[0]).text = text
    ElementTree.indent(root)
    return bytes(ElementTree.tostring(root, "utf-8", xml_declaration=True))
