"""Process pairs on fail-fast processors, after the Tandem NonStop.

It tolerates the loss of any one processor, bus, controller or disk, and of another once the first is
repaired, with each request taking effect exactly once. It assumes that parts fail by stopping: a processor
that computes wrongly, or a disk that silently returns wrong data, is outside the promise.

Processors share no memory and have no master. They agree on a `View` (membership.py), which says who runs
each pair (pair.py) and which disks mirror the volume (volume.py).

It departs from the original in two ways. Every view is committed as a reservation on the disks, which
then refuse the writes of older views: this fencing is what settles a tie between two halves. And the disk
process is part of each server, which writes its whole state as one block.
"""

from functools import partial

from architectures.tandem.options import BUSES, CONTROLLERS, DISKS, Options
from architectures.tandem.pair import Requester
from architectures.tandem.processor import TandemProcessor
from architectures.tandem.view import View
from architectures.tandem.volume import Controller, block_of, volume_blocks
from fts import Blueprint, Bus, Disk, HostedWorkload, Needs, Processor, Promise, Service, numbered
from fts.machine import STOPPING


class Tandem(Options):
    """Process pairs on fail-fast processors, with dual buses and mirrored disks."""

    def node(self, first_view: View, workload: HostedWorkload) -> TandemProcessor:
        return TandemProcessor(self, first_view, workload)

    def blueprint(self, workload: HostedWorkload) -> Blueprint:
        cpus = numbered("cpu", self.processors)
        first_view, image = View.first(cpus, workload.units), Service.first_snapshot(workload, 1)
        contents = {block_of(first_view, unit): first_view.stamp(0, image) for unit in workload.units}
        block_size = 4096 + (self.sync_depth + 2) * len(image)  # a saved reply can hold the whole state
        buses = [Bus(name, attached=cpus) for name in BUSES]
        return Blueprint(
            [
                *(Processor(name, partial(self.node, first_view, workload)) for name in cpus),
                *buses,
                *(
                    Processor(name, partial(Controller, self), type="controller", kinds=STOPPING)
                    for name in CONTROLLERS
                ),
                *(
                    Disk(name, blocks=volume_blocks(first_view), block_size=block_size, contents=contents)
                    for name in DISKS
                ),
            ],
            partial(Requester, self, first_view),
            promise=Promise(
                "One processor, one bus, one controller and one disk, "
                "and another of each once it is repaired, with each effect exactly once.",
                {
                    "cpu*": (*STOPPING, "drift"),
                    "bus*": buses[0].kinds,
                    "ctl*": STOPPING,
                    "disk*": (*STOPPING, "bad_sector"),
                },
                per_group=True,
                recovery_ns=7 * self.heartbeat + 20 * self.timeout,
            ),
            ideal=Needs.all(*(Needs(1, *group) for group in (cpus, BUSES, CONTROLLERS, DISKS))),
            slowest_detector_ns=5 * self.heartbeat // 2 + 3 * self.timeout,
            shortest_timeout_ns=self.timeout,
        )
