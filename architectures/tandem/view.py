"""A view: who is up, who runs each process pair, and which disks are current."""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Self

from msgspec.structs import replace

from architectures.tandem.options import DISKS
from fts import Message
from fts.machine import seal

Member = tuple[str, int]
"""A processor and its incarnation: one that has restarted is somebody else."""
Mirror = tuple[str, int]
"""A disk and its serial number."""

_KEYS_PER_EPOCH = 16  # one for each processor, so that rival proposals never share a key


class Pair(Message):
    unit: str
    primary: str
    backup: str | None


class View(Message):
    key: int
    """Grows with every change. The disks refuse writes under a lower key than they have seen reserved."""
    parent: int
    members: tuple[Member, ...]
    pairs: tuple[Pair, ...]
    mirrors: tuple[Mirror, ...]
    reviving: tuple[Mirror, ...] = ()
    """Disks that take every write, but are not yet fit to be read."""

    @classmethod
    def first(cls, cpus: Sequence[str], units: Sequence[str]) -> "View":
        vacant = cls(0, 0, (), tuple(Pair(unit, "", None) for unit in units), tuple((d, 0) for d in DISKS))
        return vacant.with_members((cpu, 1) for cpu in cpus)

    @property
    def names(self) -> list[str]:
        return [name for name, _ in self.members]

    def with_members(self, members: Iterable[Member]) -> Self:
        """A backup succeeds its primary, and vacancies go to the processors with the least to do."""
        chosen = tuple(sorted(members, key=lambda member: rank(member[0])))
        staying = {name for name, incarnation in chosen if (name, incarnation) in self.members}
        holders = [[name for name in (p.primary, p.backup) if name in staying] for p in self.pairs]
        load = Counter(name for names in holders for name in names)
        pairs = []
        for pair, names in zip(self.pairs, holders, strict=True):
            while len(names) < min(2, len(chosen)):
                names.append(min((name for name, _ in chosen if name not in names), key=load.__getitem__))
                load[names[-1]] += 1
            pairs.append(Pair(pair.unit, names[0], names[1] if len(names) > 1 else None))
        return replace(self, members=chosen, pairs=tuple(pairs))

    def without_disk(self, disk: str) -> Self:
        mirrors, reviving = (
            tuple(m for m in disks if m[0] != disk) for disks in (self.mirrors, self.reviving)
        )
        return replace(self, mirrors=mirrors, reviving=reviving)

    def succeeding(self, parent: "View", proposer: str) -> Self:
        key = (parent.key // _KEYS_PER_EPOCH + 1) * _KEYS_PER_EPOCH + rank(proposer)
        return replace(self, key=key, parent=parent.key)

    def stamp(self, serial: int, data: bytes) -> bytes:
        """A block's contents, such that the newer of two mirrors' copies can be told."""
        return seal((self.key, serial, data))


def rank(cpu: str) -> int:
    return int(cpu.removeprefix("cpu"))
