"""Whatever its columns are called, a table gives the right count of failures, or is refused."""

import math

import pytest

import fts

TIMES = [410, 980, 2000, 1500, 2000, 2000]
FAILED = [True, True, False, False, True, False]


@pytest.fixture
def fit(tmp_path):
    """A table's lines are parted by slashes with spaces."""

    def call(table, model="exponential", **options):
        (tmp_path / "data.csv").write_text(table.replace(" / ", "\n"))
        return fts.fit(tmp_path / "data.csv", model, **options)

    return call


def lives(header, failed, survived):
    rows = (f"{time},{failed if fate else survived}" for time, fate in zip(TIMES, FAILED, strict=True))
    return " / ".join([f"time (h),{header}", *rows])


@pytest.mark.parametrize(
    "column",
    [
        ("result", "failed", "running"),
        ("F/S", "F", "S"),
        ("Zustand", "Failure", "Right-censored"),
        ("", "FAIL", "PASS"),
        ("name", "dead", "still alive"),
        ("comment", "failed", "in service"),
        ("group", "failures", "suspensions"),
        ("censor", 0, 1),
        ("Is censored?", "no", "yes"),
        ("suspended", "", "x"),
        ("survivors", 0, 1),
        ("not failed", 0, 1),
        ("alive", "FALSE", "TRUE"),
        ("has_failed", "1.0", "0.0"),
        ("failure", 1, 0),
        ("status (1 = censored)", 0, 1),
        ("status (1 if running)", 0, 1),
        ("status (censored)", "no", "yes"),
        ("status (0/1)", 1, 0),
        ("code [failed=2; censored=1]", 2, 1),
        ("censored (0 = yes)", 1, 0),
        ("failed,censored", "1,0", "0,1"),
        ("status,result,site", "1,F,a", "0,S,b"),
    ],
)
def test_a_column_that_tells_who_failed_is_used(fit, column):
    result = fit(lives(*column))
    assert result.data == "6 units: 3 failed at known times, 3 still working"
    assert result.estimates["mttf"].value == pytest.approx(sum(TIMES) / 3)


@pytest.mark.parametrize(
    "column",
    [
        ("sensored", 0, 1),
        ("flag", "yes", "no"),
        ("never failed", 0, 1),
        ("d", 2, 1),
        ("Zustand", "Ausfall", "läuft"),
        ("", "", "*"),
        ("failure mode", "bearing", ""),
        ("failure mode", "bearing", "none"),
        ("removal reason", "wear", "upgrade"),
        ("end", "2024-03-01", ""),
        ("fixed", "yes", "no"),
        ("notes", "", "was still running in May"),
        ("notes", "seal failed", ""),
        ("site", "F", "S"),
        ("comment", "bearing seized", ""),
        ("sample type", "complete", "truncated"),
        ("description", "burnt out", "no fault found"),
        ("faulty part", "fan", "-"),
        ("specimen note", "fractured", "unbroken"),
        ("mode", "seal", "susp"),
        ("cause", "bearing", "preventive replacement"),
        ("failure type", "open", "did not fail"),
        ("notes", "pitted", "test stopped"),
        ("comment", "cracked", "no crack"),
        ("fault code", "E7", "E0"),
        ("repair cost", 120, 0),
        ("state code", 10, 20),
        ("suspension time", 2000, 2000),
        ("lubrication", "good", "bad"),
    ],
)
def test_one_that_may_is_refused_until_it_is_ignored(fit, column):
    label = column[0] or "column 2"
    with pytest.raises(fts.InputError, match=f"data.csv:1: '{label}' may tell which units failed"):
        fit(lives(*column))
    assert "6 failed" in fit(lives(*column), ignore=[label]).data


@pytest.mark.parametrize(
    "column",
    [
        ("site", "north", "south"),
        ("Batch no", 0, 1),
        ("temperature (C)", 85, 125),
        ("failure mode", "seal", "shaft"),
        ("error code", "E12", "E31"),
        ("working pressure (bar)", 6, 10),
        ("environment", "indoor", "outdoor"),
        ("rpm", 5400, 7200),
        ("hw", "v1", "v2"),
        ("shipped", "2023-04-01", "2023-09-01"),
        ("type", "A", "B"),
        ("notes", "", "night shift"),
    ],
)
def test_one_that_describes_the_units_is_only_named(fit, column):
    result = fit(lives(*column))
    assert ("6 failed" in result.data, result.notes[-1]) == (True, f"Columns not used: {column[0]}.")


@pytest.mark.parametrize(
    "table",
    [
        "time (h),result,units / 410,failed,1 / 980,failed,1 / 2000,running,15",
        "time (h),state,Freq / 410,F,1 / 980,F,1 / 2000,S,15",
        "time (h),qty / 2000+,15 / 410,1 / 980,1",
        "time,qty / 410 h,1 / 980 h,1 / 2e+3 h +,15",
    ],
)
@pytest.mark.parametrize("model", ["exponential", None])
def test_running_units_are_time_in_service(fit, table, model):
    result = fit(table, model)
    assert (result.model, result.estimates["mttf"].value) == ("exponential", pytest.approx(15_695))


def test_a_censor_column(fit):
    table = "time (h),censor / 400,0 / 900,0 / 1300,0" + " / 1500,1" * 4
    assert fit(table, "weibull").parameters["shape"] == pytest.approx(1.745, abs=5e-4)


@pytest.mark.parametrize(
    "table",
    [
        "time (h),failures,censored / 100,5,0 / 200,7,0 / 300,8,80",
        "time (h),failures,survivors / 100,5,95 / 200,7,88 / 300,8,80",
        "time (h),failures,survivors / 100,5,0 / 200,7,0 / 300,8,80",
        "time (h),failures,survivors / 0,,100 / 100,5,95 / 200,7,88 / 300,8,80",
        "time (h),surviving / 0,100 / 100,95 / 200,88 / 300,80",
        "time (h),failed,remaining / 100,5,95 / 200,7,88 / 300,8,80",
        "time (h),failed,suspended / 100,5, / 200,7, / 300,8,80",
        "time (h),n.risk,n.event,n.censor / 100,100,5,0 / 200,95,7,0 / 300,88,8,0",
        "time (h),Number at risk,failures,survivors / 100,100,5,95 / 200,95,7,88 / 300,88,8,80",
        "time (h),failures,withdrawn,survivors / 100,5,0,95 / 200,7,0,88 / 300,8,80,0",
        "time (h),units,failures,censored / 100,100,5,0 / 200,95,7,0 / 300,88,8,80",
        "from (h),to (h),failures,still working / 0,100,5,95 / 100,200,7,88 / 200,300,8,80",
        "from (h),to (h),status,count / 0,100,F,5 / 100,200,F,7 / 200,300,F,8 / 200,300,running,80",
        "from (h),to (h),result,count / 0,100,F,5 / 100,200,F,7 / 200,300,F,8 / 300,,S,80",
    ],
)
def test_one_life_table_in_many_forms(fit, table):
    result = fit(table, "weibull", time="300 h")
    assert result.data == "100 units: 20 failed within periods, 80 still working"
    assert result.parameters["shape"] == pytest.approx(1.348, abs=5e-4)
    assert result.estimates["reliability"].value == pytest.approx(0.8, abs=5e-4)


def test_survivors_that_go_missing_left_when_they_were_last_counted(fit):
    result = fit("year,failures,survivors / 1,10,90 / 2,5,45", "life-table")
    assert result.life_table[-1].unreliability.value == pytest.approx(1 - 0.9 * 0.9)
    assert "40 units left before the end" in result.notes[0]


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (
            "time,failures,survivors / 1,5,95 / 2,7,88 / 3,8,85",
            ":4: column 'survivors': this does not follow",
        ),
        ("time,failures,survivors / 1,5,95 / 2,12,88 / 3,20,80", ":3: .*does not follow"),
        ("time,failures,censored,at risk / 1,5,3,100 / 2,7,0,95", ":3: .*does not follow"),
        ("time,failures,censored / 1,5,95 / 2,7,88 / 3,8,80", "as a running total would"),
        ("time,failures,censored,Bestand / 1,5,0,95 / 2,7,1,88 / 3,8,0,79", "'Bestand' may tell how many"),
        ("time,failures,survivors / 1,8,100 / 2,7,92 / 3,5,85", "call it 'at risk'"),
        ("time,failures,at risk / 1,5,95 / 2,7,88 / 3,8,80", "call it 'survivors'"),
        ("time,survivors / 1,95 / 2,88", "survivors at time 0"),
        ("time,status,censored / 5,failed,no / 7,failed,yes", ":3: 'status' and 'censored' disagree"),
        ("time,status,result / 5,1,failed / 7,1,running", ":3: 'status' and 'result' disagree"),
        ("time,status,number / 5,1,1 / 7,1,1 / 9,0,15", "'number' may tell how many units"),
        ("time,status,Anzahl / 5,1,1 / 7,1,1 / 9,0,15", "'Anzahl' may tell how many units"),
        ("time,status,no. / 5,1,2 / 7,1,3 / 9,0,15", "'no.' may tell how many units"),
        ("time,status,number of pumps / 5,1,2 / 7,1,3 / 9,0,4", "may tell how many units"),
        ("time,status,at risk / 5,1,10 / 7,1,9 / 9,0,8", "'at risk' may tell how many units"),
        ("time,units on test / 5,20 / 7,20", "may tell how many units"),
        ("time,Bestand / 5,9 / 7,8 / 9,7", "'Bestand' may tell which units failed"),
        ("time,notes / 5,Lager / 7,Welle / 9,heil / 9,heil", "'notes' may tell which units failed"),
        ("time,unit / 10,days / 400,h", "'unit' may tell the unit of each time"),
        ("time,cumulative failures / 100,5 / 200,12 / 300,20", "may tell which units failed"),
        ("from,to,status / 0,5,failed / 5,,failed", ":3: column 'to': the row says that it failed"),
        ("time (h) / 410 / 2000 S", ":3: .*in a column 'status'"),
    ],
)
def test_what_cannot_be_told_is_refused(fit, table, message):
    with pytest.raises(fts.InputError, match=message):
        fit(table)


def test_a_row_of_a_program_s_history_that_is_no_failure_is_not_counted_as_one(fit):
    rows = [f"{math.floor(1.3**n)},crash" for n in range(12)]
    assert fit(" / ".join(["interval,kind", *rows]), "goel-okumoto").samples == 12
    with pytest.raises(fts.InputError, match="'kind' may tell which rows are failures"):
        fit(" / ".join(["interval,kind", *rows, "30,quiet"]), "goel-okumoto")


@pytest.mark.parametrize("model", ["goel-okumoto", None])
def test_bugs_that_remain_make_no_life_table(fit, model):
    assert fit("week,failures,remaining / 1,19,12 / 2,11,15 / 3,6,9 / 4,2,4", model).samples == 38


def test_modules_are_no_periods():
    with pytest.raises(fts.InputError, match="add --model metrics"):
        fts.fit("code-metrics")


def test_ignoring_a_column_from_the_command_line(tmp_path, cli):
    (path := tmp_path / "data.csv").write_text("time,flag\n5,0\n7,1\n")
    assert cli("fit", path, "--model", "exponential")[0] == 2
    assert "2 failed" in cli("fit", path, "--model", "exponential", "--ignore", "Flag")[1]
    assert "did you mean 'flag'" in cli("fit", path, "--ignore", "flog")[2]
