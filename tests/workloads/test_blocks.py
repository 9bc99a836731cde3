"""The block store's reference, against a search through every order."""

from itertools import combinations, permutations
from random import Random

import pytest

import fts
from fts import Request
from fts.workloads import BlockStore, Call

BLANK = bytes(8)


def random_history(random):
    """Events in order: each call is sent, and later answered or abandoned. Reads return anything written."""
    count = random.randint(2, 6)
    values = [bytes([index + 1]) * 8 if random.random() < 0.5 else None for index in range(count)]
    calls = [
        Call(Request(index, "store", 0, ("write", 0, value) if value else ("read", 0)), 0)
        for index, value in enumerate(values)
    ]
    for call, value in zip(calls, values, strict=True):
        if random.random() < 0.8:
            call.reply = True if value else random.choice([BLANK, *filter(None, values)])
    times = [
        (index + random.random() * 3 * turn, call) for index, call in enumerate(calls) for turn in (0, 1)
    ]
    return calls, [call for _, call in sorted(times, key=lambda event: event[0])]


def accepted(calls, events):
    reference, sent = BlockStore(block_size=8).reference(), set()
    for call in events:
        ending = reference.abandoned if call.reply is None else reference.answered
        (ending if call in sent else reference.sent)(call)
        sent.add(call)
    return all(call.right for call in calls if call.reply is not None)


def linearizable(calls, events):
    start = {call: events.index(call) for call in calls}
    end = {call: at for at, call in enumerate(events) if call.reply is not None}
    doubtful = [call for call in calls if call not in end and call.request.operation[0] == "write"]

    def legal(order):
        held = BLANK
        for call in order:
            if call.request.operation[0] == "write":
                held = call.request.operation[2]
            elif call.reply != held:
                return False
        return not any(end.get(later, 99) < start[earlier] for earlier, later in combinations(order, 2))

    subsets = (subset for size in range(len(doubtful) + 1) for subset in combinations(doubtful, size))
    return any(legal(order) for subset in subsets for order in permutations([*end, *subset]))


def test_it_accepts_exactly_the_histories_that_some_order_explains():
    random = Random(0)
    histories = [random_history(random) for _ in range(3000)]
    truths = [linearizable(*history) for history in histories]
    assert [accepted(*history) for history in histories] == truths
    assert 500 < sum(truths) < 2500


def test_it_forgets_what_has_been_overwritten():
    workload, random = BlockStore(blocks=1), Random(0)
    reference = workload.reference()
    for index in range(200):
        call = Call(Request(index, "store", 0, ("write", 0, random.randbytes(8))), 0, reply=True)
        reference.sent(call)
        reference.answered(call)
    assert len(reference._blocks[0].groups) == 1


def test_blocks_too_short_to_tell_writes_apart_are_refused():
    with pytest.raises(fts.InputError, match="from 8 B"):
        fts.load_scenario({"architecture": "ecc", "workload": {"block_size": "4 B"}})
