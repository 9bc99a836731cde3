"""Memory with parity or Hsiao's (72,64) SEC-DED code, with scrubbing and spare modules.

A processor keeps the clients' blocks in one module, as coded words. It writes back each word that it
corrects, and scrubs, so that single errors do not pair up. A module whose error outlasts the rewrite is
copied to a spare.

With SEC-DED it tolerates one wrong bit in each word. Two are reported as lost data, and three pass for one
more often than not. It assumes that processor and module keep running: the module holds the only copy.
"""

from functools import partial

from architectures.ecc.codes import CODES, WORD_BYTES
from architectures.ecc.options import Options
from architectures.ecc.server import Server
from fts import Blueprint, Bus, Hazard, Memory, Needs, Processor, Promise, Stub
from fts.machine import STOPPING
from fts.workloads import BlockStore

LARGEST_BLOCK = 4096


class Ecc(Options):
    """Memory with an error-correcting code, scrubbing and spare modules."""

    hosts = BlockStore

    def default_workload(self) -> BlockStore:
        return BlockStore.model_validate({"blocks": 8, "block_size": "32 B"})

    def default_hazards(self, blueprint: Blueprint) -> list[Hazard]:
        """The usual crashes, and a flipped bit in a word that is in use."""
        flips = Hazard.model_validate({"target": "mem*", "kind": "flip", "address": "used", "rate": "1e-4/h"})
        return [*super().default_hazards(blueprint), flips]

    def server(self, block_size: int) -> Server:
        return Server(self, block_size)

    def blueprint(self, workload: BlockStore) -> Blueprint:
        size = workload.block_size
        if size % WORD_BYTES or size > LARGEST_BLOCK:
            raise ValueError(f"write a 'block_size' of whole {WORD_BYTES} B words, {LARGEST_BLOCK} B at most")
        if (needed := (workload.addresses[-1] + 1) * size) > self.capacity:
            raise ValueError(f"the clients' blocks do not fit; write a 'capacity' of {needed} B or more")
        modules = [
            Memory(
                name,
                power="standby" if index else "on",
                dormancy=self.dormancy,
                words=self.words,
                word_bits=CODES[self.code].word_bits,
            )
            for index, name in enumerate(self.modules)
        ]
        bus, corrects = Bus("bus0"), self.code == "secded"
        detector_ns = 3 * self.timeout + round(2 * workload.interval_ns)
        return Blueprint(
            [
                Processor("cpu0", partial(self.server, size), kinds=STOPPING, imports=("numpy",)),
                *modules,
                bus,
            ],
            partial(Stub, "cpu0", timeout_ns=self.timeout),
            promise=Promise(
                ("One flipped or stuck bit in a word, and a" if corrects else "Only a")
                + " fault of the bus that passes.",
                {bus.name: bus.kinds, "mem*": ("flip", "stuck") if corrects else ()},
                per_group=True,
                transient=(bus.name,),
                sole_copies=("mem*",),
                recovery_ns=5 * detector_ns,
            ),
            ideal=Needs.all("cpu0", "mem0", bus.name),
            slowest_detector_ns=detector_ns,
            shortest_timeout_ns=self.timeout,
        )
