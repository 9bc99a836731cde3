import pytest

from fts import MS, SECOND
from tests.rig import bench, fault, processor


async def show_own_clock(node):
    for tick in range(12):
        await node.sleep(tick * SECOND - node.now())
        node.show_clock(tick, node.now())


def test_skew_is_measured_against_true_time_among_healthy_components():
    clocks = [processor(f"cpu{i}", show_own_clock, drift=drift) for i, drift in enumerate((1e-4, -2e-4, 0))]
    testbed = bench(clocks, fault("1 s", "cpu2", "drift"), until=12 * SECOND)
    assert testbed.log.measurements["skew_ns"].max == pytest.approx(3 * MS, rel=1e-3)
