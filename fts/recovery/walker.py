"""A node's way into the recovery table: it supplies the actions, and the table supplies their order."""

from collections.abc import Awaitable, Callable, Mapping
from inspect import isawaitable
from itertools import count

from fts.machine.node import Node
from fts.machine.tasks import Task
from fts.recovery.table import ENTRY, TABLE, Check, State

Remedy = Callable[[], bool | Awaitable[bool]]
"""One recovery action. It says whether it worked."""


class Recovery:
    def __init__(
        self, node: Node, *, retries: int = 3, rollbacks: int = 1, allowed_ns: int | None = None
    ) -> None:
        self._node = node
        self._limits: dict[State, int] = {"retry": retries, "rollback": rollbacks}
        self._allowed_ns = allowed_ns
        self._open: dict[str, Task[bool]] = {}
        self._numbers = node.__dict__.setdefault("_episode_numbers", count(1))

    def under_way(self, suspect: str | None = None) -> bool:
        return bool(self._open) if suspect is None else suspect in self._open

    def begin(
        self,
        suspect: str,
        symptom: str,
        *,
        check: Check = "hardware",
        mask: Remedy | None = None,
        retry: Remedy | None = None,
        diagnose: Remedy | None = None,
        reconfigure: Remedy | None = None,
        rollback: Remedy | None = None,
        restart: Remedy | None = None,
    ) -> Task[bool]:
        """Open an episode, or join the one that is open for this suspect. Await it for whether it worked."""
        if suspect not in self._open:
            remedies: dict[State, Remedy | None] = {
                "mask": mask,
                "retry": retry,
                "diagnose": diagnose,
                "reconfigure": reconfigure,
                "rollback": rollback,
                "restart": restart,
            }
            episode = next(self._numbers)
            self._node._handle.record("detect", suspect, f"{check} check: {symptom}", episode)
            self._open[suspect] = self._node.spawn(self._episode(episode, suspect, check, remedies))
        return self._open[suspect]

    async def _episode(
        self, episode: int, suspect: str, check: Check, remedies: Mapping[State, Remedy | None]
    ) -> bool:
        node = self._node
        walk = node.spawn(self._walk(episode, check, remedies))
        worked = await (walk if self._allowed_ns is None else node.wait(walk, self._allowed_ns))
        walk.cancel()
        del self._open[suspect]
        detail = "it took longer than allowed" if worked is None else ""
        node._handle.record("recovered" if worked else "failed", suspect, detail, episode)
        return bool(worked)

    async def _walk(self, episode: int, check: Check, remedies: Mapping[State, Remedy | None]) -> bool:
        state: State | None = ENTRY[check]
        worked = False
        while state is not None and state in TABLE:
            row, remedy = TABLE[state], remedies[state]
            if remedy is None:
                state = row.absent
                continue
            worked = False
            for _ in range(self._limits[state] if row.repeats else 1):
                self._node._handle.record("step", state, "", episode)
                answer = remedy()
                if worked := bool(await answer if isawaitable(answer) else answer):
                    break
            state = row.worked if worked else row.did_not
        return worked
