import json
import math

import msgspec
import numpy as np
import pytest
from scipy import optimize, stats

import fts
from faultinject.laws import Law
from fts.reliability.fitting import likelihood
from fts.reliability.fitting.growth import LittlewoodVerrall
from fts.reliability.fitting.records import Series

LIMIT = stats.chi2.ppf(0.95, 1)
LONG = pytest.mark.long


@pytest.fixture
def fit(tmp_path):
    """Fits a model to a table given as its header and its rows."""

    def call(header, rows, model=None, **options):
        lines = [",".join(map(str, row)) if isinstance(row, tuple) else str(row) for row in rows]
        (tmp_path / "data.csv").write_text("\n".join([header, *lines]))
        return fts.fit(tmp_path / "data.csv", model, **options)

    return call


@pytest.fixture
def series(reference_data):
    return reference_data / "failure-series"


def growing(seed, faults=60, found=45):
    return np.random.default_rng(seed).exponential(100 / (faults - np.arange(found)))


def test_ntds(series, cli):
    _, out, _ = cli("fit", series / "ntds.tsv", "--model", "jelinski-moranda", "--json")
    result = json.loads(out)
    assert result["parameters"] == {
        "N": pytest.approx(31.2159, abs=5e-5),
        "phi": pytest.approx(0.006849, abs=5e-7),
    }
    assert result["time_unit"] == "days"
    result = fts.fit(series / "ntds.tsv", "goel-okumoto")
    assert result.parameters == pytest.approx({"a": 33.9935, "b": 0.00579016}, rel=2e-6)


def test_sys1(series):
    result = fts.fit(series / "sys1.tsv", "goel-okumoto")
    assert result.parameters == pytest.approx({"a": 141.933, "b": 3.48084e-5}, rel=2e-6)
    assert result.curves.observed[-1] == (91_208, 136)


def test_the_other_reference_series_read_as_they_are(series):
    assert fts.fit(series / "sys3.tsv", "jelinski-moranda").samples == 38
    assert fts.fit(series / "tohma.tsv", "goel-okumoto").samples == 481
    counts = np.loadtxt(series / "sys1g.tsv", skiprows=1)
    assert np.average(np.arange(len(counts)) + 0.5, weights=counts) > len(counts) / 2  # by calendar day
    with pytest.raises(fts.InputError, match="no reliability growth"):
        fts.fit(series / "sys1g.tsv", "goel-okumoto")


def test_two_teams():
    result = fts.fit("two-teams", "two-teams")
    assert (result.parameters["N"], result.estimates["faults_left"].value) == (100, 60)
    chances = {n: stats.hypergeom.pmf(np.arange(21), n, 20, 25) for n in range(40, 300)}
    plausible = [n for n, chance in chances.items() if min(chance[:6].sum(), chance[5:].sum()) > 0.025]
    assert (result.estimates["N"].low, result.estimates["N"].high) == (plausible[0], plausible[-1])


PEERS = {
    "exponential": (stats.expon, {"floc": 0}, lambda _, scale: {"rate": 1 / scale}),
    "weibull": (stats.weibull_min, {"floc": 0}, lambda shape, _, scale: {"shape": shape, "scale": scale}),
    "rayleigh": (stats.rayleigh, {"floc": 0}, lambda _, scale: {"scale": scale}),
    "lognormal": (stats.lognorm, {"floc": 0}, lambda sigma, _, median: {"sigma": sigma, "median": median}),
    "normal": (stats.norm, {}, lambda mean, deviation: {"mean": mean, "deviation": deviation}),
}


@pytest.mark.parametrize("law", PEERS)
def test_laws_against_scipy_with_every_kind_of_censoring(fit, law):
    lives = np.random.default_rng(1).normal(10, 1.5, 60)  # so far from zero that truncation is nothing
    rows = [(11, np.inf) if t > 11 else (0, 9) if t < 9 else (t, t) if t < 10 else (10, 11) for t in lives]
    result = fit("from (h),to (h)", rows, law, time="9 h")
    peer, fixed, named = PEERS[law]
    values = peer.fit(stats.CensoredData.interval_censored(*np.transpose(rows)), **fixed)
    assert result.parameters == pytest.approx(named(*values), rel=2e-4)
    pasted = Law.model_validate(result.law)
    assert result.estimates["mttf"].value == pytest.approx(pasted.mean_hours, rel=1e-4)
    assert result.estimates["unreliability"].value == pytest.approx(pasted.failure_probability(9), rel=1e-4)


def test_the_normal_law_is_truncated_at_zero(fit):
    lives = stats.truncnorm.rvs(-1, np.inf, 5, 5, size=200, random_state=1)
    result = fit("time", lives, "normal")
    mean, deviation = result.parameters.values()
    assert result.log_likelihood == pytest.approx(
        stats.truncnorm.logpdf(lives, -mean / deviation, np.inf, mean, deviation).sum()
    )
    assert result.estimates["mttf"].value == pytest.approx(lives.mean())


def test_intervals_against_the_closed_form_for_a_lognormal_sample(fit):
    logs = np.random.default_rng(2).normal(3, 0.7, 15)
    median = fit("time", np.exp(logs), "lognormal").estimates["median"]
    margin = logs.std() * math.sqrt(math.expm1(LIMIT / len(logs)))
    assert np.log([median.low, median.high]) == pytest.approx(
        logs.mean() + np.array([-margin, margin]), rel=1e-5
    )


@pytest.mark.parametrize(
    ("model", "tolerance"), [("goel-okumoto", 0.03), pytest.param("littlewood-verrall", 0.3, marks=LONG)]
)
def test_the_limits_of_a_derived_figure_lie_on_its_own_profile(fit, model, tolerance):
    gaps = growing(3, 50) * np.random.default_rng(3).gamma(2, 0.5, 45)
    result, ends = fit("interval", gaps, model), np.cumsum(gaps)

    def log_likelihood(rate, first, second):
        if model == "goel-okumoto":
            a = rate / first * math.exp(first * ends[-1])
            return (np.log(a * first) - first * ends).sum() + a * math.expm1(-first * ends[-1])
        scales = np.linspace(second, first / rate, 46)[:-1]
        return stats.lomax.logpdf(gaps, first, scale=scales).sum()

    start = np.log(
        [result.parameters.get("b") or result.parameters["alpha"], result.parameters.get("psi", 1)]
    )
    rate = result.estimates["failure_rate"]
    for value, deviance, allowed in (
        (rate.value, 0, 1e-3),
        (rate.low, LIMIT, tolerance),
        (rate.high, LIMIT, tolerance),
    ):
        best = optimize.minimize(
            lambda x, r=value: -log_likelihood(r, *np.exp(x)), start, method="Nelder-Mead"
        )
        assert 2 * (result.log_likelihood + best.fun) == pytest.approx(deviance, abs=allowed)


@pytest.mark.long
@pytest.mark.parametrize("model", ["weibull", "goel-okumoto"])
def test_intervals_cover_and_true_models_are_seldom_rejected(fit, model):
    random, runs, missed, rejected = np.random.default_rng(5), 200, 0, 0
    for _ in range(runs):
        if model == "weibull":
            rows = [(min(t, 1.2), int(t < 1.2)) for t in random.weibull(2, 80)]
            result, name, truth = fit("time,status", rows, model), "mttf", math.gamma(1.5)
        else:
            counts = random.poisson(-150 * np.diff(np.exp(-0.15 * np.arange(16))))
            result, name, truth = fit("failures", counts, model), "faults_left", 150 * math.exp(-2.25)
        missed += not result.estimates[name].low <= truth <= result.estimates[name].high
        rejected += result.goodness.p_value < 0.05
    least, most = stats.binom.interval(0.999, runs, 0.05)
    assert least <= missed <= most
    assert least <= rejected <= most


def test_a_wrong_law_is_rejected_and_the_right_one_is_chosen(fit):
    lives = np.random.default_rng(4).lognormal(0, 1.5, 300)
    result = fit("time", lives)
    tested = {each.model: each.p_value for each in result.candidates}
    assert (result.model, tested["normal"]) == ("lognormal", None)
    assert tested["exponential"] < 1e-6 < 0.05 < tested["lognormal"]
    assert "reject" in fit("time", lives, "exponential").notes[0]


def test_life_table_against_scipy(fit):
    random = np.random.default_rng(6)
    times, censored = random.integers(1, 15, 50), random.integers(0, 2, 50)
    rows = fit("time,censored", list(zip(times, censored, strict=True)), "life-table").life_table
    peer = stats.ecdf(stats.CensoredData.right_censored(times, censored)).cdf
    assert [row.unreliability.value for row in rows] == pytest.approx(
        peer.evaluate([row.time for row in rows])
    )


def test_life_table_by_periods():
    second = fts.fit("disk-returns", "life-table").life_table[1]
    assert (second.at_risk, second.failed, second.censored) == (986, 25, 40)
    assert (second.density, second.hazard) == pytest.approx((25 / 1000, 25 / (986 - 12.5)))
    exact = stats.binomtest(39, 1000).proportion_ci()
    assert msgspec.structs.astuple(second.unreliability) == pytest.approx((0.039, exact.low, exact.high))


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(("model", "power"), [("jelinski-moranda", 1), ("schick-wolverton", 2)])
def test_counting_models_against_their_likelihood_equation(fit, model, power, seed):
    gaps = growing(seed, faults=40, found=20) ** (1 / power)
    exposure, earlier = gaps**power / power, np.arange(20)

    def slope(faults):
        return (1 / (faults - earlier)).sum() - 20 * exposure.sum() / ((faults - earlier) @ exposure)

    if np.average(earlier, weights=exposure) <= earlier.mean():
        with pytest.raises(
            fts.InputError, match="no finite estimate of N: the data show no reliability growth"
        ):
            fit("interval", gaps, model)
        return
    faults = optimize.brentq(slope, 20, 1e6) if slope(20) > 0 else 20
    expected = {"N": faults, "phi": 20 / ((faults - earlier) @ exposure)}
    assert fit("interval", gaps, model).parameters == pytest.approx(expected, rel=1e-4)


def test_counts_per_period_against_scipys_laws(fit):
    counts = np.array([19, 14, 15, 9, 10, 6, 7, 3])
    result = fit("failures", counts, "goel-okumoto")
    a, b = result.parameters.values()
    means = -a * np.diff(np.exp(-b * np.arange(9)))
    assert result.log_likelihood == pytest.approx(stats.poisson.logpmf(counts, means).sum())
    assert (means.sum(), means @ np.arange(8)) == pytest.approx((counts.sum(), counts @ np.arange(8)))
    result = fit("failures", counts, "jelinski-moranda")
    faults, phi = result.parameters.values()
    left, chance = faults - np.cumsum(counts) + counts, -math.expm1(-phi)
    binomial = stats.beta.logpdf(chance, counts + 1, left - counts + 1) - np.log(left + 1)  # for a real N
    assert result.log_likelihood == pytest.approx(binomial.sum())


def test_littlewood_verrall_against_scipys_lomax_law():
    gaps = growing(3, 50) * np.random.default_rng(3).gamma(2, 0.5, 45)
    model = LittlewoodVerrall(Series(np.append(gaps, 30), np.append(np.ones(45), 0), is_timed=True))
    peer = stats.lomax.logpdf(gaps, 2.5, scale=1 + 0.3 * np.arange(45)).sum()
    assert model.log_likelihood(2.5, 1, 0.3) == pytest.approx(peer + stats.lomax.logsf(30, 2.5, scale=14.5))
    beyond = stats.lomax.logsf([30, 40], 2.5, scale=14.5)
    assert model.survival(10, 2.5, 1, 0.3) == pytest.approx(beyond[1] - beyond[0])


def test_shooman_gives_the_two_run_formula(fit):
    result = fit("length (h),failures,corrected", [(100, 20, 10), (200, 10, 40)], "shooman")
    assert result.parameters == pytest.approx({"N": 50, "phi": 0.005})
    assert result.estimates["faults_left"].value == pytest.approx(10)


@pytest.mark.parametrize(
    "model",
    ["goel-okumoto", "jelinski-moranda", "schick-wolverton", pytest.param("littlewood-verrall", marks=LONG)],
)
def test_time_to_a_target_against_stepping_through_the_failures(fit, model):
    random = np.random.default_rng(7)
    gaps = random.gamma(0.7, 100 / (500 - np.arange(400))) ** (0.4 if model == "schick-wolverton" else 1)
    target = 2 * gaps[-40:].mean()
    result = fit("interval (h)", gaps, model, target=f"{1 / target}/h")
    first, second, *third = result.parameters.values()
    if third:
        scales = second + third[0] * np.arange(400, 9000)
        rates, waits = first / scales, scales / (first - 1)
    else:
        left = np.arange(result.estimates["faults_left"].value, 0, -1)
        rates = np.sqrt(2 * second * left / np.pi) if model == "schick-wolverton" else second * left
        waits = 1 / rates
    stepped = waits[rates > 1 / target]
    assert len(stepped) > 20
    assert result.estimates["test_time_to_target"].value == pytest.approx(
        stepped.sum(), abs=1.5 * stepped[-1]
    )


def test_one_history_in_three_forms(fit):
    gaps = growing(1)
    expected = pytest.approx(fit("interval (h)", [*gaps, -9], "goel-okumoto").parameters, rel=1e-5)
    end = f"{(gaps.sum() + 9) * 60} min"
    assert fit("time", np.cumsum(gaps), "goel-okumoto", unit="h", end=end).parameters == expected
    mixed = [f"{gaps[0]} h", *(f"{gap * 3600} s" for gap in gaps[1:]), "-4 h"]
    assert fit("Time Between Failures", mixed, "goel-okumoto", end=end).parameters == expected


def test_early_estimates_from_size(fit):
    expected = {"by_statements": 13, "by_branches": 16.2, "by_volume": 21}
    assert fts.fit("code-size", "size").parameters == pytest.approx(expected)
    halstead = fit("operators,operands,distinct operators,distinct operands", [(900, 600, 24, 40)], "size")
    assert halstead.parameters == pytest.approx({"by_volume": 1500 * 6 / 3000})


def test_code_metrics_against_scipy(fit):
    branches, faults = [310, 520, 120, 60, 450], [9, 17, 4, 4, 11]
    result = fit("branches,faults", [*zip(branches, faults, strict=True), (200, "")], "metrics")
    peer, slope = stats.linregress(branches, faults), result.estimates["branches"]
    assert (slope.value, slope.high) == pytest.approx(
        (peer.slope, peer.slope + stats.t.ppf(0.975, 3) * peer.stderr)
    )
    assert result.modules["module 6"]["faults"].value == pytest.approx(peer.intercept + 200 * peer.slope)


@pytest.mark.parametrize(
    ("header", "rows", "model", "message"),
    [
        ("interval", [9, 8, 7, 5, 3, 1], "goel-okumoto", "no reliability growth"),
        ("interval", [5] * 10, "jelinski-moranda", "no reliability growth"),
        ("interval", range(1, 20), "littlewood-verrall", "no finite estimate of alpha"),
        ("failures", [2, 4, 6, 9], None, "no reliability growth"),
        ("failures", [9, 0, 0], "goel-okumoto", "first period"),
        ("failures", [9, 4, 1], "schick-wolverton", "time of each failure"),
        ("failures", [9, 4, 1], "weibull", "add a column 'censored'"),
        ("week,failures", [(1, 9), (2, 4), (5, 1)], None, "skip or repeat"),
        ("time,status", [(500, "running")] * 2, "exponential", "below 0.002996"),
        ("time", [5, 5, 5], "weibull", "no finite estimate of the spread"),
        ("time", [0, 5, 7], "lognormal", "time zero"),
        ("time", [5, 9, 7], "goel-okumoto", "data.csv:4: column 'time'.*must rise"),
        ("interval", [5, -9, 7], "goel-okumoto", "data.csv:3: .*negative"),
        ("time,status", [(5, "broken?")], "weibull", "data.csv:2: column 'status'"),
        ("first,second,both", [(20, 25, 0)], "two-teams", "no bug in common"),
        ("first,second,both", [(20, 25, 21)], "two-teams", "more than one team found"),
        ("a,b,faults", [(n, 2 * n, n * n) for n in range(5)], "metrics", "follows from the others"),
        ("time", [1, 2], "wiebull", "did you mean 'weibull'"),
    ],
)
def test_bad_data_say_why(fit, header, rows, model, message):
    with pytest.raises(fts.InputError, match=message):
        fit(header, rows, model)


def test_a_search_that_does_not_converge_says_so(cli, monkeypatch):
    monkeypatch.setattr(likelihood, "MAX_EVALUATIONS", 20)
    status, _, err = cli("fit", "fan-lives", "--model", "weibull")
    assert (status, "did not converge" in err) == (3, True)


@pytest.mark.parametrize(
    ("arguments", "shown"),
    [
        (["fan-lives", "--time", "1 year"], "For a model: {law: "),
        (["disk-returns", "--model", "life-table"], "At risk"),
        (["test-log", "--model", "shooman", "--target", "100 h"], "test time to target"),
        (["weekly-bugs"], "93 failures in 12 periods"),
        (["code-size", "--model", "size"], "kernel"),
        (["code-metrics", "--model", "metrics"], "backup"),
    ],
)
def test_examples(cli, arguments, shown):
    status, out, _ = cli("fit", *arguments)
    assert (status, shown in out) == (0, True)


def test_a_result_with_open_intervals_survives_json(fit):
    result = fit("interval", [1, 3, 2, 2, 4, 8], "goel-okumoto")
    assert result.estimates["a"].high is None
    assert msgspec.json.decode(result.to_json(), type=fts.typing.FitResult) == result
