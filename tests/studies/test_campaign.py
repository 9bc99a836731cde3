import json
import math
import os
import subprocess
import sys
from random import Random

import numpy as np
import pytest
from scipy import stats

import fts
from fts.results import binomial
from fts.studies.campaign.plan import TrialPlan
from fts.studies.campaign.strata import StratumTally, coverage
from fts.trial.trial import play_trial, run_trial
from fts.trial.virtual_engine import VirtualEngine

SIMPLEX = {
    "architecture": "simplex",
    "duration": "2 s",
    "max_outage": "1 s",
    "hazards": [
        {"target": "cpu0", "kind": "crash", "rate": "1e-4/h"},
        {"target": "bus0", "kind": "drop", "for": "300 ms", "rate": "9e-4/h"},
    ],
}


@pytest.mark.parametrize(("hits", "trials"), [(0, 20), (3, 20), (20, 20), (977, 1000)])
def test_intervals_are_exact(hits, trials):
    estimate = binomial(hits, trials)
    assert (estimate.low, estimate.high) == pytest.approx(
        tuple(stats.binomtest(hits, trials).proportion_ci())
    )


def test_strata_are_weighted_by_their_rates_not_their_trials():
    result = fts.campaign(SIMPLEX, runs=60, workers=1)
    assert [(row.kind, row.coverage.value) for row in result.strata] == [("crash", 0), ("drop", 1)]
    assert result.outcomes["outage"] > 12
    assert result.coverage.value == pytest.approx(0.9)
    # The gap runs from the first lost request, up to 40 ms into the fault, to the first one after it.
    assert 260e6 <= result.recovery_ns.p50 <= 301e6


@pytest.mark.parametrize("truths", [(0.99, 1, 1), (0.5, 0.9, 0.1), (1, 1, 0.5), (0.9, 0.9, 0.9)])
def test_the_weighted_interval_covers_the_truth(truths):
    rates, trials, random, repeats = (100, 10, 1), (40, 30, 30), Random(0), 600
    truth = sum(rate * share for rate, share in zip(rates, truths, strict=True)) / sum(rates)
    hits = 0
    for _ in range(repeats):
        strata = [
            StratumTally(rate, runs=n, activated=n, covered=sum(random.random() < share for _ in range(n)))
            for rate, n, share in zip(rates, trials, truths, strict=True)
        ]
        estimate = coverage(strata)
        hits += estimate.low <= truth <= estimate.high
    assert hits / repeats >= 0.95 - 3 * math.sqrt(0.95 * 0.05 / repeats)


def test_a_stratum_without_trials_widens_the_interval():
    estimate = coverage([StratumTally(1, runs=1000, activated=1000, covered=1000), StratumTally(1)])
    assert estimate.low < 0.5


def test_latent_faults_are_counted_apart():
    hazards = [{"target": "cpu3", "kind": "crash", "rate": "1e-4/h"}]
    result = fts.campaign(
        fts.load_scenario("tmr", {"hazards": hazards, "duration": "1 s"}), runs=5, workers=1
    )
    assert (result.latent, result.coverage) == (5, None)


def test_ending_early_does_not_change_availability():
    scenario = {
        **SIMPLEX,
        "duration": "20 s",
        "hazards": [{**SIMPLEX["hazards"][1], "for": "950 ms"}],
        "max_outage": "5 s",
    }
    # Requests in the first 0.7 s to 0.8 s of the gap miss their deadline of 0.25 s.
    assert 1 - 0.82 / 20 < fts.campaign(scenario, runs=10, workers=1).availability.value < 1 - 0.68 / 20


def test_a_saved_trial_runs_again_alone(tmp_path):
    result = fts.campaign(SIMPLEX, runs=4, workers=1, out=tmp_path)
    trials = [json.loads(line) for line in (tmp_path / "trials.jsonl").read_text().splitlines()]
    assert json.loads((tmp_path / "result.json").read_text())["digest"] == result.digest
    for trial in trials:
        script = {"faults": trial["faults"], "duration": f"{trial['warm_up_ns'] + result.duration_ns} ns"}
        scenario = fts.load_scenario(tmp_path / "scenario.yaml", script)
        assert fts.run(scenario, seed=trial["seed"]).outcome == trial["outcome"]
    with pytest.raises(fts.InputError, match="already holds a result"):
        fts.campaign(SIMPLEX, runs=4, out=tmp_path)


def digest(*arguments, hash_seed):
    command = [sys.executable, "-m", "fts", *arguments, "--json"]
    output = subprocess.check_output(command, env={**os.environ, "PYTHONHASHSEED": hash_seed})
    return json.loads(output)["digest"]


@pytest.mark.parametrize("name", ["tmr", "tandem"])
def test_one_seed_gives_one_digest_across_processes_hash_seeds_and_workers(name):
    assert digest("run", name, "--seed", "5", hash_seed="1") == fts.run(name, seed=5).digest
    assert fts.run(name, seed=5).digest != fts.run(name, seed=6).digest
    spread = digest("campaign", name, "--runs", "12", "--workers", "3", hash_seed="2")
    assert spread == fts.campaign(name, runs=12, workers=1).digest


@pytest.mark.parametrize("width", [0.2, 0.1, 0.05])
def test_stopping_at_a_width_costs_the_interval_no_more_than_the_manual_says(width):
    """Exactly: the law of the covered count, among campaigns still going, is carried from look to look."""
    truths = 1 - np.geomspace(0.002, 0.5, 40)
    going, held, mean, runs = np.ones((len(truths), 1)), 0, 0, 0
    while going.any():
        step = 10 ** (len(str(runs)) - 2) if runs else 100
        runs += step
        steps = stats.binom.pmf(np.arange(step + 1), step, truths[:, None])
        going, hits = np.array(list(map(np.convolve, going, steps))), np.arange(runs + 1)
        low = np.nan_to_num(stats.beta.ppf(0.025, hits, runs - hits + 1), nan=0)
        high = np.nan_to_num(stats.beta.ppf(0.975, hits + 1, runs - hits), nan=1)
        stopped = going * (high - low <= width)
        held += (stopped * (low <= truths[:, None]) * (truths[:, None] <= high)).sum(axis=1)
        mean += stopped @ (hits / runs)
        going -= stopped
    assert held.min() >= 0.94
    assert abs(mean - truths).max() < width / 10


def test_a_trial_ends_once_the_system_has_settled_and_an_outage_does_not():
    plan = TrialPlan(fts.load_scenario({**SIMPLEX, "duration": "8 s"}), seed=0)
    early = [[fault.model_copy(update={"at": 500 * fts.MS}) for fault in plan.faults_of(n)] for n in (0, 1)]
    _, crash = run_trial(plan.scenario, early[0], 0)
    assert (crash.outcome, crash.duration_ns) == ("outage", 8 * fts.SECOND)
    engine = VirtualEngine(plan.scenario, 0)
    drop = play_trial(engine, early[1], None)
    assert drop.outcome == "recovered"
    quiet_ns = drop.duration_ns - engine.tally.last_trouble_ns  # since the last late reply
    assert engine.testbed.quiet_ns < quiet_ns <= engine.testbed.quiet_ns * 9 / 8
