"""Database servers with a sliding reserve of hot, warm or cold spares.

Each server journals a request on its disk before it answers, and takes checkpoints (shard.py, volume.py). One
that finds an error in itself retries, rolls back and restarts (database.py). The switch gives the disk of a
silent server to any spare or, with none left, to a survivor, which then has more to do (switch.py).

It tolerates the loss of every processor but one while the switch works, and damage to any one block of a
disk. It assumes that a processor does not lie, and that the bus and the disks keep working: every server
can reach every disk, but none is mirrored.
"""

from functools import partial

from architectures.cluster.options import DORMANCY, SWITCH, Options
from architectures.cluster.server import Locator, Server
from architectures.cluster.switch import MISSED_POLLS, WAKING_POLLS, Switch
from architectures.cluster.volume import BLOCK_SIZE, GENERATIONS, blocks_needed, checkpoint_blocks
from fts import Blueprint, Bus, Disk, HostedWorkload, Needs, Processor, Promise, Service
from fts.machine import STOPPING
from fts.workloads import Workload


class Cluster(Options):
    """Database servers with journals and checkpoints, and hot, warm or cold spares behind a switch."""

    def default_workload(self) -> Workload:
        return super().default_workload().model_copy(update={"books": self.active})

    def server(self, workload: HostedWorkload) -> Server:
        return Server(self, workload)

    def blueprint(self, workload: HostedWorkload) -> Blueprint:
        if len(workload.units) < self.active:
            raise ValueError(
                f"{self.active} active servers need as many units of service, and the workload has "
                f"{len(workload.units)}; lower active, or give a ledger books: {self.active}"
            )
        processors = [
            Processor(
                name,
                partial(self.server, workload),
                power="on" if index < self.active or self.standby == "hot" else "standby",
                dormancy=DORMANCY[self.standby] if self.dormancy is None else self.dormancy,
            )
            for index, name in enumerate(self.cpus)
        ]
        detector_ns = (MISSED_POLLS + 2) * self.heartbeat + self.boot_ns + round(2 * workload.interval_ns)
        longest_pause_ns = self.active * (self.checkpoint_cost + self.service_time)
        return Blueprint(
            [
                *processors,
                Processor(SWITCH, partial(Switch, self), type="switch", kinds=STOPPING),
                *(self._disk(name, workload) for name in self.disks),
                Bus("bus0", attached=self.cpus),
            ],
            partial(Locator, self, workload),
            promise=self._promise(workload, detector_ns),
            ideal=Needs.all(Needs(1, *self.cpus), *self.disks, "bus0"),
            slowest_detector_ns=detector_ns,
            shortest_timeout_ns=min(self.heartbeat, self.timeout),
            cycle_ns=self.checkpoint_interval if 2 * longest_pause_ns > workload.deadline else 0,
        )

    def _disk(self, name: str, workload: HostedWorkload) -> Disk:
        snapshot = Service.first_snapshot(workload, len(self.units_on(name, workload)))
        contents: dict[int, bytes] = {}
        for generation in range(GENERATIONS):
            contents |= checkpoint_blocks(generation, 0, snapshot)
        blocks = blocks_needed(self.entries_per_checkpoint(workload))
        return Disk(name, blocks=blocks, block_size=BLOCK_SIZE, contents=contents)

    def _promise(self, workload: HostedWorkload, detector_ns: int) -> Promise:
        replay_ns = self.entries_per_checkpoint(workload) * (self.service_time + 2 * Disk.latency_ns)
        load_ns = 2 * self.checkpoint_cost + replay_ns
        replaceable = len(self.cpus) > 1
        return Promise(
            f"One fault at a time, with each effect exactly once: a processor that "
            f"{'stops or computes wrongly' if replaceable else 'has a bit flipped'}, a switch that stops, "
            "a damaged block or write, or repeated or briefly delayed messages.",
            {
                "cpu*": (*STOPPING, "flip", "stuck", "drift") if replaceable else ("flip", "drift"),
                SWITCH: STOPPING,
                "disk*": ("bad_sector", "flip", "torn_write", "lost_write", "misdirected_write"),
                "bus0": ("delay", "duplicate"),
            },
            parameters={"delay": [{"delay": min(self.heartbeat, self.timeout) // 4}]},
            recovery_ns=2 * (detector_ns + load_ns) + WAKING_POLLS * self.heartbeat + 4 * self.timeout,
        )
