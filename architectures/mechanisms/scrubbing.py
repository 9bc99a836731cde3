"""A patrol over a whole address space, on the mission clock, in a few large steps."""

from collections.abc import Awaitable, Callable

from fts import SECOND, Node

STEPS = 16


def portion(size: int, step: int) -> range:
    """The addresses that belong to one of the `STEPS`."""
    return range(size * step // STEPS, size * (step + 1) // STEPS)


async def patrol(node: Node, interval_ns: int, size: int, visit: Callable[[range], Awaitable[None]]) -> None:
    """Visit every address once in each interval, always at the same phase of the mission clock.

    Steps that the clock has jumped over had nothing to find. To make up for them would find too early
    whatever has come since.
    """
    while True:
        step = node.mission_now() * STEPS // interval_ns
        lead_ns = node.mission_now() - node.now()
        while True:
            step += 1
            due_ns = -(-step * interval_ns // STEPS)
            await node.mission_sleep(due_ns - node.mission_now(), routine=True)
            lead_before_ns, lead_ns = lead_ns, node.mission_now() - node.now()
            if min(node.mission_now() - due_ns, lead_ns - lead_before_ns) > SECOND:
                break
            await visit(portion(size, (step - 1) % STEPS))
