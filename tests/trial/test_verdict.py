"""The judge against whole systems, each with one defect planted on purpose."""

import pytest

import fts
from tests.rig import fault, play

VICTIM = 40


class Server(fts.Node):
    def __init__(self, workload, defect):
        self.service, self.defect = fts.Service(self, workload), defect

    @fts.handles(fts.Request)
    def serve(self, sender, request):
        before = self.service.snapshot()
        reply = self.service.execute_once(request)
        if request.id == VICTIM:
            if self.defect == "wrong reply":
                reply = (*reply[:2], (1, 2))
            elif self.defect == "lost update":
                self.service.restore(before)
            elif self.defect == "doubled update":
                self.service.execute(request)
            elif self.defect == "lost data":
                return fts.Refusal("it is gone", data_lost=True)
        return None if reply is None else fts.Reply(reply)


class Impatient(fts.Stub):
    async def serve(self, request):
        reply = await self.request("cpu0", request, 60 * fts.MS, attempts=2)
        return reply.value if isinstance(reply, fts.Reply) else reply


class Flawed(fts.Architecture):
    defect: str = ""

    def blueprint(self, workload):
        return fts.Blueprint(
            [fts.Processor("cpu0", lambda: Server(workload, self.defect)), fts.Bus("bus0")], Impatient
        )


@pytest.mark.parametrize("defect", ["wrong reply", "lost update", "doubled update"])
def test_a_planted_defect_is_caught(defect):
    assert play(Flawed(defect=defect), workload={"reads": 0}).outcome == "corrupted"


@pytest.mark.parametrize("defect", ["lost update", "doubled update"])
def test_the_audit_catches_what_the_last_request_hid(defect):
    result = play(Flawed(defect=defect), workload={"reads": 0}, duration="0.8 s", expect={"wrong": 0})
    assert (result.requests.issued, result.requests.wrong, result.audit.wrong) == (VICTIM, 0, 1)
    assert (result.outcome, result.passed) == ("corrupted", False)


def test_one_wrong_reply_convicts_no_other():
    assert play(Flawed(defect="wrong reply"), workload={"reads": 0}).requests.wrong == 1


def test_data_reported_lost_is_an_announced_outage():
    result = play(Flawed(defect="lost data"))
    assert (result.outcome, result.announced) == ("outage", True)


@pytest.mark.parametrize("seed", range(10))
def test_overlaps_and_time_outs_convict_no_correct_system(seed):
    weather = [
        fault("0.2 s", "bus0", "drop", "0.7 s", probability=0.4),
        fault("0.1 s", "bus0", "delay", "0.8 s", probability=0.4, delay="150 ms"),
        fault("0.1 s", "bus0", "duplicate", probability=0.3),
    ]
    result = play(Flawed(), *weather, workload={"rate": "400/s"}, duration="1 s", seed=seed)
    assert result.requests.unanswered > 5
    assert (result.outcome, result.inconclusive) == ("recovered", None)


@pytest.mark.parametrize(("lasts", "outcome"), [("0.9 s", "recovered"), ("1.2 s", "outage")])
def test_a_gap_is_an_outage_only_past_the_limit(lasts, outcome):
    assert play("simplex", fault("1 s", "bus0", "hang", lasts), max_outage="1 s").outcome == outcome


def test_rare_requests_are_no_outage():
    assert play("simplex", workload={"rate": "1/min"}, duration="10 min").outcome == "no_effect"


def test_requests_keep_arriving_through_an_outage():
    result = play("simplex", fault("1 s", "cpu0", "crash"))
    assert (result.requests.issued, result.requests.unanswered, result.availability) == (200, 150, 0.25)
    assert (result.outcome, result.announced) == ("outage", False)


@pytest.mark.parametrize("workload", ["ledger", "control"])
@pytest.mark.parametrize("seed", range(6))  # the stuck bit is in the version, the total or the result
def test_a_spell_of_wrong_replies_convicts_none_after_it(workload, seed):
    spells = fault("0.5 s", "cpu0", "stuck", "1 s", seed=seed), fault("2 s", "cpu0", "stuck", "0.2 s")
    result = play("simplex", *spells, workload=workload, duration="3 s")
    assert result.requests.wrong == pytest.approx(60, abs=2)  # one may fall on either side of each end
    assert result.audit.correct == 1


def test_an_audit_that_the_stub_gives_up_on_is_asked_again():
    assert play(Flawed(), fault("0.9 s", "bus0", "drop", "1 s"), duration="1 s").outcome == "recovered"
    assert play(Flawed(), fault("0.9 s", "bus0", "drop"), duration="1 s").outcome == "outage"
