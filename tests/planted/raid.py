from architectures.raid import Raid
from architectures.raid.controller import Controller


class RebuildCopiesNothing(Controller):
    def __init__(self, *arguments):
        super().__init__(*arguments)
        mend = self.stripes.mend
        self.stripes.mend = lambda rows, slots: mend(range(0), slots)


class ReadsAheadOfTheRebuild(Controller):
    def __init__(self, *arguments):
        super().__init__(*arguments)
        self.stripes._readable = lambda stripe, position: stripe.slots[position] in self.members.present()


class Buggy(Raid):
    bug: str

    def controller(self, block_size):
        return globals()[self.bug](self, block_size)


BUGS = {
    f"raid: {name}": {
        "architecture": Buggy(bug=part.__name__, disks=3),
        "workload": {"rate": "10/s", "blocks": 4, "block_size": "512 B"},
    }
    for name, part in [
        ("a rebuild copies nothing", RebuildCopiesNothing),
        ("a disk is read before it is rebuilt", ReadsAheadOfTheRebuild),
    ]
}
