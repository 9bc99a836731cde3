"""One disk's units of service in a server's memory, and the checks that keep errors out of them.

A checksum shows a flipped bit in the state. Executing twice shows a passing error in a result, and a sum with
a known answer shows a lasting one.
"""

import zlib
from collections.abc import Iterable, Sequence

from fts import HostedWorkload, Node, Request, Service


def self_test(node: Node) -> bool:
    return node.compute(zlib.crc32, b"123456789") == 0xCBF43926


class Database:
    def __init__(self, node: Node, workload: HostedWorkload, units: Sequence[str]) -> None:
        self.node, self.workload = node, workload
        self.service = Service(node, workload, units)
        self.checksums = self._checksums()
        self.position: int | None = None
        """How much of the journal it holds. None if it cannot be trusted."""

    def _checksums(self) -> dict[str, int]:
        return {unit: zlib.crc32(state) for unit, state in self.service.states.items()}

    def intact(self) -> bool:
        return self.checksums == self._checksums()

    def restore(self, position: int, snapshot: bytes) -> bool:
        if not self.service.restore(snapshot):
            return False
        self.position, self.checksums = position, self._checksums()
        return True

    def apply(self, requests: Iterable[Request]) -> bool:
        """Execute those that are new. False at the first that fails a check, which has no effect."""
        return all(self.service.replies.seen(request) or self._execute(request) for request in requests)

    def _execute(self, request: Request) -> bool:
        state = self.service.states[request.unit]
        before = bytes(state)
        if self.node.compute(zlib.crc32, state) != self.checksums[request.unit]:
            return False
        rehearsed = self.node.compute(self.workload.execute, bytearray(before), request)
        reply = self.node.compute(self.workload.execute, state, request)
        if reply != rehearsed or not self_test(self.node):
            state[:] = before
            return False
        self.service.replies.save(request, reply)
        self.checksums[request.unit] = zlib.crc32(state)
        return True
