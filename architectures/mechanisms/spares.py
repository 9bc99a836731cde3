"""A pool of like units, some powered and the others standing by."""

from collections.abc import Sequence

from fts import Node


class SparePool:
    """It keeps no state but the power switches, so every node that watches the pool sees the same one."""

    def __init__(self, node: Node, names: Sequence[str], wanted: int, patience_ns: int) -> None:
        self._node = node
        self._names = names
        self._wanted = wanted
        self._patience_ns = patience_ns

    def powered(self) -> list[str]:
        return [name for name in self._names if self._node.power_of(name) == "on"]

    def next_spare(self) -> str | None:
        return next((name for name in self._names if self._node.power_of(name) == "standby"), None)

    def top_up(self) -> None:
        """Power a spare if the pool is short, as it is once a retired unit has been repaired."""
        if (spare := self.next_spare()) and len(self.powered()) < self._wanted:
            self._node.switch(spare, "on")

    async def replace(self, name: str) -> bool:
        """Retire a unit and power a spare. Where the switches go by vote, others must ask for the same."""
        self._node.switch(name, "retired")
        for _ in range(8):
            if self._node.power_of(name) != "on":
                self.top_up()
                if len(self.powered()) >= self._wanted:
                    return True
            await self._node.sleep(self._patience_ns // 8)
        return False
