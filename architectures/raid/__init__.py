"""RAID levels 0, 1, 10, 5 and 6, after Patterson, Gibson and Katz, on real blocks.

One controller stripes the clients' blocks over its disks. It serves on without a disk, rebuilds on line onto
a spare or a replacement, rewrites blocks that it finds bad, and scrubs. It has no memory that outlives a
crash: the roster of the disks, the progress of a rebuild and the journal are all on the disks.

It tolerates as many bad disks as a stripe has check blocks, and a controller or bus that comes back.
Without checksums it assumes that a disk which answers tells the truth.
"""

from functools import partial

from architectures.raid.controller import MISSED_PROBES, Controller
from architectures.raid.host import Host
from architectures.raid.options import CONTROLLER, Options
from architectures.raid.stripes import reserved_blocks
from fts import HOUR, MS, SECOND, Blueprint, Bus, Disk, Hazard, Needs, Processor, Promise
from fts.machine import STOPPING
from fts.workloads import BlockStore

SMALLEST_BLOCK = 512
"""A journal entry's header must fit into one."""
_SEEK_NS = 2 * MS
_AWAITED_REBUILD_NS = 2 * SECOND  # a check sits through a rebuild this long, and no longer


class Raid(Options):
    """A disk array with mirrors or parity, which rebuilds on line."""

    hosts = BlockStore
    default_mission = 8_760 * HOUR

    def default_workload(self) -> BlockStore:
        return BlockStore.model_validate({"rate": "20/s"})

    def default_hazards(self, blueprint: Blueprint) -> list[Hazard]:
        """The usual crashes, each repaired in a day on average."""
        return [
            Hazard.model_validate({**hazard.to_data(), "repair": "24 h"})
            for hazard in super().default_hazards(blueprint)
        ]

    def controller(self, block_size: int) -> Controller:
        return Controller(self, block_size)

    def blueprint(self, workload: BlockStore) -> Blueprint:
        rows = self.capacity // workload.block_size
        self._check_fit(workload, rows)
        controller = Processor(
            CONTROLLER,
            partial(self.controller, workload.block_size),
            type="controller",
            kinds=STOPPING,
            imports=("numpy",),
        )
        disks = [
            Disk(
                name,
                group=self._group(index),
                power="on" if index < self.slots else "standby",
                dormancy=self.dormancy,
                blocks=rows,
                block_size=workload.block_size,
                reserved=reserved_blocks(self, rows),
                latency_ns=_SEEK_NS,
                bytes_per_second=self.bandwidth,
            )
            for index, name in enumerate(self.names)
        ]
        bus = Bus("bus0")
        # The longest silence is between the end of a dead disk's episode and the power for its spare.
        probes = MISSED_PROBES if self.spares else 1
        detector_ns = probes * (self.probe_ns + self.timeout) + self.timeout + round(2 * workload.interval_ns)
        return Blueprint(
            [controller, *disks, bus],
            partial(Host, self.timeout),
            promise=self._promise(disks[0], bus, detector_ns),
            ideal=self._ideal(),
            slowest_detector_ns=detector_ns,
            shortest_timeout_ns=self.timeout,
        )

    def _check_fit(self, workload: BlockStore, rows: int) -> None:
        size, layout = workload.block_size, self.layout
        if size < SMALLEST_BLOCK:
            raise ValueError(f"a disk's blocks are {SMALLEST_BLOCK} B or more; write a larger 'block_size'")
        if (last := workload.addresses[-1]) >= (held := rows * len(layout.sets) * layout.data):
            raise ValueError(f"the array has {held} blocks, and block {last} is used; raise 'capacity'")
        # Every lane can have a journal entry, of a whole stripe at worst, waiting at one disk.
        busy_ns = Host.lanes * (_SEEK_NS + (layout.width + 1) * size * SECOND // self.bandwidth)
        if busy_ns > self.timeout:
            raise ValueError(f"a busy disk would count as dead; write a 'timeout' over {busy_ns / MS:.0f} ms")

    def _group(self, index: int) -> str:
        if self.level != 10:
            return "disk"
        return f"pair{index // 2}" if index < self.slots else "spare"

    def _ideal(self) -> Needs | None:
        if self.level == 0:
            return Needs.all(CONTROLLER, "bus0", *self.names)
        if self.level != 10:
            return Needs.all(CONTROLLER, "bus0", Needs(self.layout.data, *self.names))
        if self.spares:
            return None  # which pair gets a spare depends on the order of the failures
        pairs = (Needs(1, *(self.names[slot] for slot in pair)) for pair in self.layout.sets)
        return Needs.all(CONTROLLER, "bus0", *pairs)

    def _promise(self, disk: Disk, bus: Bus, detector_ns: int) -> Promise:
        """It is the same without the journal, so that a check shows what the journal is for."""
        tolerance = self.layout.tolerance
        passing = "a crash or hang of the controller and any fault of the bus, if they pass"
        survives = {CONTROLLER: ("crash", "hang"), bus.name: bus.kinds}
        roaming = self.level == 10 and self.spares > 0  # disks then move from pair to pair
        if tolerance:
            survives["disk*"] = disk.kinds if self.checksums else (*STOPPING, "bad_sector")
            what = "Any fault" if self.checksums else "Any fault but silently wrong data"
            where = "one disk" if tolerance == 1 else f"{tolerance} disks"
            where += " of each pair" if self.level == 10 and not roaming else ""
            summary = f"{what} in {where}; {'or' if roaming else 'and meanwhile'} {passing}."
        else:
            summary = f"No disk may fail. Only {passing}."
        awaited_ns = min(self.rebuild_ns, _AWAITED_REBUILD_NS)
        return Promise(
            summary,
            survives,
            at_once=max(1, tolerance),
            in_turn=max(1, tolerance),
            per_group=not roaming,
            transient=(CONTROLLER, bus.name),
            recovery_ns=7 * detector_ns + awaited_ns,
            rebuild_ns=self.rebuild_ns - awaited_ns,
        )
