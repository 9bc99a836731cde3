import pytest

from fts import MS, SECOND, Bus, Message
from fts.machine import Version
from tests.rig import bench, fault, processor


class Figure(Message):
    value: int


def sample(probe, *faults, others=()):
    """What `probe` gives at each whole second, and whether the first fault was activated."""
    seen = []

    async def script(node):
        node.memory = node.allocate(bytes(4))
        for _ in range(4):
            await node.sleep(SECOND)
            seen.append(await probe(node))

    testbed = bench([processor("cpu0", script), *others], *faults)
    return seen, testbed.injector.injections[0].activated_ns is not None


async def add(node):
    return node.compute(int.__add__, 600, 400)


async def clock(node):
    return node.now()


def test_a_flip_spoils_one_bit_of_one_result():
    seen, activated = sample(add, fault("1.5 s", "cpu0", "flip"))
    assert [(value ^ 1000).bit_count() for value in seen] == [0, 1, 0, 0]
    assert activated


def test_stuck_spoils_every_result_until_it_passes():
    seen, _ = sample(add, fault("1.5 s", "cpu0", "stuck", "2 s"))
    assert seen[0] == seen[3] == 1000 != seen[1] == seen[2]


def test_a_flip_in_state_is_activated_only_when_it_is_used():
    async def read(node):
        return node.compute(int.from_bytes, node.memory).bit_count()

    async def overwrite_and_read(node):
        node.memory[:] = bytes(4)
        return await read(node)

    flip = fault("1.5 s", "cpu0", "flip", where="state")
    assert sample(read, flip) == ([0, 1, 1, 1], True)
    assert sample(add, flip) == ([1000] * 4, False)
    assert sample(overwrite_and_read, flip) == ([0] * 4, False)


def test_a_hang_holds_timers_back_and_slow_delays_each():
    assert sample(clock, fault("1.5 s", "cpu0", "hang", "2 s"))[0][:2] == [SECOND, 3500 * MS]
    assert sample(clock, fault("1.5 s", "cpu0", "slow", delay="30 ms"))[0][:3] == [
        SECOND,
        2030 * MS,
        3060 * MS,
    ]


def test_a_drifting_clock_gains_and_keeps_its_gain():
    testbed = bench([processor("cpu0")], fault("1 s", "cpu0", "drift", "4 s", drift=0.01))
    assert testbed.devices["cpu0"].clock() - testbed.now() == 40 * MS


def test_time_passes_in_the_shortest_sleep_on_a_fast_clock():
    slept_ns = []

    async def nap(node):
        await node.sleep(1)
        slept_ns.append(node.now())

    bench([processor("cpu0", nap, drift=5)])
    assert slept_ns == [6]


def test_a_byzantine_processor_tells_different_lies_with_valid_checksums():
    inbox, peers = [], [f"peer{index}" for index in range(6)]

    async def tell(node):
        await node.sleep(SECOND)
        node.broadcast(peers, Figure(10**6))

    parts = [processor("cpu0", tell), Bus("bus0"), *(processor(name, inbox=inbox) for name in peers)]
    bench(parts, fault("0 s", "cpu0", "byzantine"))
    lies = {message.value for _, message in inbox}
    assert len(inbox) == 6
    assert len(lies) > 1
    assert 10**6 not in lies


def test_a_crashed_spare_is_latent_until_it_is_powered():
    testbed = bench([processor("cpu0", power="standby")], fault("1 s", "cpu0", "crash"))
    assert testbed.injector.injections[0].activated_ns is None
    testbed.switch("anyone", "cpu0", "on")
    assert testbed.injector.injections[0].activated_ns == testbed.now()
    assert testbed.devices["cpu0"].node is None


@pytest.mark.parametrize(
    ("effect", "expected"),
    [("wrong", [True, False, True, True]), ("exception", [True, None, True, True]), ("loop", [True])],
)
def test_a_bug_shows_in_its_region_only(effect, expected):
    async def double(node):
        x = node.now() / SECOND
        try:
            return await node.call("v0", float.__add__, x, x) == 2 * x
        except ArithmeticError:
            return None

    bug = fault("0 s", "v0", "bug", region=[1.5, 2.5], effect=effect)
    assert sample(double, bug, others=[Version("v0", on="cpu0")]) == (expected, True)


def results_under(*bugs, inputs):
    """What two versions of the identity give. The second is also called with other inputs in between."""
    seen = []

    async def script(node):
        await node.sleep(SECOND)
        for x in inputs:
            await node.call("v1", float, -1 - x)
            seen.append((await node.call("v0", float, x), await node.call("v1", float, x)))

    bench([processor("cpu0", script), Version("v0", on="cpu0"), Version("v1", on="cpu0")], *bugs)
    return seen


def test_a_wrong_value_is_gross_or_off_by_exactly_the_error():
    seen = results_under(fault("0 s", "v0", "bug", error=0.25), fault("0 s", "v1", "bug"), inputs=[1.0] * 50)
    assert {first for first, _ in seen} == {0.75, 1.25}
    assert all(abs(second) > 1000 for _, second in seen)


@pytest.mark.parametrize("inputs", [range(400), [7] * 400], ids=["many inputs", "one input"])
def test_a_shared_bug_gives_the_same_wrong_values_on_the_same_calls(inputs):
    seen = results_under(fault("0 s", "v*", "bug", probability=0.5), inputs=inputs)
    assert all(first == second for first, second in seen)
    assert abs(sum(first != x for (first, _), x in zip(seen, inputs, strict=True)) - 200) < 4 * 10
