"""The server's side of a hosted workload: its state on a processor, and duplicate suppression."""

from collections.abc import Iterable

from fts.machine.message import Value, seal, unseal
from fts.machine.node import Node
from fts.workloads.hosted import HostedWorkload
from fts.workloads.workload import Request


class SavedReplies:
    """The last reply in each lane, which is all that a requester can still be waiting for."""

    def __init__(self, entries: Iterable[tuple[tuple[str, int], tuple[int, Value]]] = ()) -> None:
        self._last = dict(entries)

    def seen(self, request: Request) -> bool:
        """Whether this request, or a later one in its lane, has been executed."""
        return request.id <= self._last.get((request.unit, request.lane), (-1, None))[0]

    def get(self, request: Request) -> Value:
        """The saved reply, or None if there is none or the lane has moved on."""
        request_id, reply = self._last.get((request.unit, request.lane), (-1, None))
        return reply if request_id == request.id else None

    def save(self, request: Request, reply: Value) -> None:
        self._last[request.unit, request.lane] = request.id, reply

    def entries(self) -> tuple[tuple[tuple[str, int], tuple[int, Value]], ...]:
        return tuple(sorted(self._last.items()))


class Service:
    """One copy of a workload's state, for all of its units or for some."""

    def __init__(self, node: Node, workload: HostedWorkload, units: Iterable[str] | None = None) -> None:
        self._node = node
        self._workload = workload
        self.states = {unit: node.allocate(workload.initial_state()) for unit in units or workload.units}
        self.replies = SavedReplies()

    def execute(self, request: Request) -> Value:
        """Execute the request on this processor, even if it is a duplicate, and save the reply."""
        reply = self._node.compute(self._workload.execute, self.states[request.unit], request)
        self.replies.save(request, reply)
        return reply

    def execute_once(self, request: Request) -> Value:
        """A duplicate gets the saved reply; or None if nobody can be waiting for it any more."""
        return self.replies.get(request) if self.replies.seen(request) else self.execute(request)

    def follow(self, request: Request, reply: Value) -> None:
        """Bring the state along with a copy that has already answered. No result here is used."""
        self._node.compute(self._update, self.states[request.unit], request)
        self.replies.save(request, reply)

    def _update(self, state: bytearray, request: Request) -> None:
        self._workload.execute(state, request)

    def snapshot(self) -> bytes:
        """State and saved replies, with a checksum. Equal copies give equal bytes."""
        return _image(self.states.values(), self.replies)

    def restore(self, snapshot: bytes) -> bool:
        """False, with nothing changed, if the snapshot is damaged."""
        if (contents := unseal(snapshot)) is None:
            return False
        states, replies = contents
        for state, saved in zip(self.states.values(), states, strict=True):
            state[:] = saved
        self.replies = SavedReplies(replies)
        return True

    @staticmethod
    def first_snapshot(workload: HostedWorkload, units: int) -> bytes:
        """What `snapshot` gives before any request, for a copy of so many units."""
        return _image([workload.initial_state()] * units, SavedReplies())


def _image(states: Iterable[bytes | bytearray], replies: SavedReplies) -> bytes:
    return seal((tuple(map(bytes, states)), replies.entries()))
