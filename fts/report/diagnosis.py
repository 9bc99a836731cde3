"""The table of true against diagnosed causes, in the terminal."""

from rich.console import Console

from fts.report.terminal import counted, share_with_interval, table
from fts.trial.diagnosis import Diagnosis


def show_diagnosis(console: Console, diagnosis: Diagnosis | None) -> None:
    if diagnosis is None:
        return
    rows = [
        [true, *(str(count or "·") for count in counts.values())]
        for true, counts in diagnosis.table.items()
        if any(counts.values())
    ]
    if rows:
        console.print(table(["True \\ diagnosed", *diagnosis.table], rows, numeric_from=1), "")
    misses, alarms = str(diagnosis.misses), str(diagnosis.false_alarms)
    if share := diagnosis.miss_share:
        misses += f": {share_with_interval(share)} of {counted(share.samples, 'activated fault')}, unweighted"
    if share := diagnosis.false_alarm_share:
        alarms += f": in {share_with_interval(share)} of {counted(share.samples, 'trial')}"
    diagnosed = f"{diagnosis.right} right, {diagnosis.wrong_cause} with the wrong cause"
    console.print(
        table(["", ""], [("Diagnosed", diagnosed), ("Misses", misses), ("False alarms", alarms)]), ""
    )
