"""What a trial spends beside running the system, what ending early saves, and what a second worker gains."""

import time
from collections.abc import Callable, Iterator
from unittest import mock

import fts
from benchmarks.measure import Row, best_seconds
from fts.runtime.virtual import VirtualTestbed
from fts.studies.campaign.plan import TrialPlan
from fts.trial.trial import play_trial
from fts.trial.virtual_engine import VirtualEngine

SECONDS_EACH = 0.7
RUNS = 200


class Stopwatch:
    def __init__(self) -> None:
        self.seconds = 0.0

    def timing(self, function: Callable) -> Callable:
        def timed(*arguments):
            started = time.perf_counter()
            result = function(*arguments)
            self.seconds += time.perf_counter() - started
            return result

        return timed


def overhead(kind: str) -> float:
    """All of a trial outside the event loop, and the judge's and the tally's work inside it."""
    plan = TrialPlan(fts.load_scenario({"architecture": kind}), seed=0)
    plan.run(0)  # the first one pays for imports
    whole, loop, judge = Stopwatch(), Stopwatch(), Stopwatch()
    run = loop.timing(VirtualTestbed.run)

    def run_with_a_timed_judge(testbed: VirtualTestbed) -> None:
        reference, tally = testbed.clients.reference, testbed.clients.tally
        timed = [(reference, name) for name in ("sent", "answered", "abandoned")]
        timed += [(tally, name) for name in ("issued", "ended")]
        for part, name in timed:
            setattr(part, name, judge.timing(getattr(part, name)))
        run(testbed)
        for part, name in timed:
            delattr(part, name)

    with mock.patch.object(VirtualTestbed, "run", run_with_a_timed_judge):
        trials, started = 0, time.process_time()
        while trials < 8 or time.process_time() - started < SECONDS_EACH:
            whole.timing(plan.run)(trials)
            trials += 1
    return (whole.seconds - loop.seconds + judge.seconds) / whole.seconds


def ending_early() -> Iterator[Row]:
    plan = TrialPlan(fts.load_scenario({"architecture": "tmr"}), seed=0)
    quiet_ns = VirtualTestbed(plan.scenario, 0).quiet_ns

    def early_faults(index: int) -> list[fts.Fault]:
        return [fault.model_copy(update={"at": fts.SECOND}) for fault in plan.faults_of(index)]

    def trials(until_settled: bool) -> list[fts.typing.RunResult]:
        return [
            play_trial(
                VirtualEngine(plan.scenario, plan.seed_of(index)),
                early_faults(index),
                None,
                until_settled=until_settled,
            )
            for index in range(8)
        ]

    early = [run for run in trials(True) if run.duration_ns < plan.scenario.duration]
    wait = max(run.duration_ns - run.timeline[-1].at_ns for run in early) / quiet_ns
    detail = f"worst of the {len(early)} in 8 TMR trials that settle; 1 is the least, and it looks each 1/8"
    yield Row("quiet time before a trial ends, over the slowest detector's", wait, detail, at_most=1.125)
    short, full = best_seconds(lambda: trials(True), lambda: trials(False), rounds=2)
    yield Row("time of TMR trials run in full, over ended once settled", full / short)


def two_workers() -> Row:
    def campaign(workers: int) -> Callable[[], object]:
        return lambda: fts.campaign("tmr", runs=RUNS, workers=workers)

    fts.campaign("tmr", runs=1, workers=1)
    (cold,) = best_seconds(campaign(2), rounds=1, clock=time.perf_counter)
    two, one = best_seconds(campaign(2), campaign(1), rounds=3, clock=time.perf_counter)
    detail = f"{RUNS} TMR trials in {two:.1f} and {one:.1f} s; starting the workers adds {cold - two:.1f} s"
    return Row("trials a second, two workers over one", one / two, detail, at_least=1.7)


def rows() -> Iterator[Row]:
    for entry in fts.catalogue().architectures:
        yield Row(f"set-up and judging, share of a trial, {entry.name}", overhead(entry.name), at_most=0.3)
    yield from ending_early()
    yield two_workers()
