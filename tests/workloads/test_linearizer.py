"""The judge against histories made by a model server, and against brute force."""

from itertools import combinations, permutations
from random import Random

import pytest

from fts import HostedWorkload, Request
from fts.workloads import Call
from fts.workloads.ledger import Ledger
from fts.workloads.stamps import AUDIT


class Scramble(HostedWorkload):
    """Updates that do not commute."""

    def draw(self, index, random):
        return "service", random.randrange(1, 200)

    def initial_data(self):
        return bytes(1)

    def apply(self, data, operation):
        data[0] = (3 * data[0] + operation) % 251
        return data[0]


def history(workload, seed, length, *, lost_replies=0.0, lost_requests=0.0, bug=None):
    """Steps (what, call) of a server that executes overlapping requests at random instants."""
    random, state = Random(seed), bytearray(workload.initial_state())
    unsent = [
        Call(Request(n, *workload.draw(n, random)[:1], 0, workload.draw(n, random)[1]), 0)
        for n in range(length)
    ]
    unexecuted, unanswered, steps, victim = [], [], [], random.randrange(length)

    def take(calls):
        return calls.pop(random.randrange(len(calls)))

    while unsent or unexecuted or unanswered:
        source = random.choice([calls for calls in (unsent, unexecuted, unanswered) if calls])
        if source is unsent:
            call = unsent.pop(0)
            steps.append(("sent", call))
            lost = random.random() < lost_requests
            if lost or random.random() < lost_replies:
                steps.append(("abandoned", call))
                call.complaint = "abandoned"
            unexecuted += [] if lost else [call]
        elif source is unexecuted:
            call = take(unexecuted)
            call.reply = (bug if bug and call.request.id == victim else type(workload).execute)(
                workload, state, call.request
            )
            unanswered += [] if call.complaint else [call]
        else:
            steps.append(("answered", take(unanswered)))
    audit = Call(Request(length, workload.units[0], 0, AUDIT), 0, audit=True)
    audit.reply = workload.execute(state, audit.request)
    return [*steps, ("sent", audit), ("answered", audit)]


def acquitted(workload, steps):
    reference = workload.reference()
    for what, call in steps:
        getattr(reference, what)(call)
    reference.finish()
    verdicts = [call.right for what, call in steps if what == "answered"]
    assert None not in verdicts
    return None if reference.doubt else all(verdicts)


def linearizable(workload, steps):
    sent = {call: n for n, (what, call) in enumerate(steps) if what == "sent"}
    answered = {call: n for n, (what, call) in enumerate(steps) if what == "answered"}
    doubtful = [call for call in sent if call not in answered]

    def explains(order):
        state = bytearray(workload.initial_state())
        in_time = all(sent[a] < answered.get(b, len(steps)) for a, b in combinations(order, 2))
        return in_time and all(
            workload.execute(state, c.request) == c.reply or c not in answered for c in order
        )

    subsets = (extra for size in range(len(doubtful) + 1) for extra in combinations(doubtful, size))
    return any(explains(order) for extra in subsets for order in permutations([*answered, *extra]))


def doubled(workload, state, request):
    workload.execute(state, request)
    return workload.execute(state, request)


def lost(workload, state, request):
    return workload.execute(bytearray(state), request)


def stale(workload, state, request):
    return workload.execute(bytearray(workload.initial_state()), request)


@pytest.mark.parametrize(
    ("workload", "lost_replies"), [(Ledger(), 0.0), (Ledger(), 0.3), (Ledger(), 0.97), (Scramble(), 0.1)]
)
def test_a_correct_server_is_never_convicted(workload, lost_replies):
    for seed in range(40):
        assert (
            acquitted(workload, history(workload, seed, 150, lost_replies=lost_replies, lost_requests=0.2))
            is True
        )


def test_past_its_limit_the_judge_abstains_and_does_not_convict():
    assert acquitted(Ledger(), history(Ledger(), 0, 900, lost_replies=1, lost_requests=0.5)) is None
    assert acquitted(Scramble(), history(Scramble(), 0, 30, lost_replies=1)) is None


@pytest.mark.parametrize("workload", [Ledger(accounts=2, reads=0.4), Scramble()])
def test_it_agrees_with_brute_force(workload):
    verdicts = []
    for seed in range(400):
        bug = (None, doubled, lost, stale)[seed % 4]
        steps = history(workload, seed, 4, lost_replies=0.3, lost_requests=0.15, bug=bug)
        verdicts.append(linearizable(workload, steps))
        assert acquitted(workload, steps) is verdicts[-1], seed
    assert 100 < verdicts.count(False) < 300
