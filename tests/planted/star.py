from architectures.star import Star
from architectures.star.control import Control
from architectures.star.instructions import Op
from architectures.star.units import InputOutput


class WaitsForEveryTarp(InputOutput):
    def take_vote(self, sender, vote):
        super().take_vote(sender, vote)
        if len(self.approvals) == 3:
            super().release()

    def release(self):
        pass


class UpdatesInPlace(Control):
    def ask(self, kind, op, address=0, *operands):
        return super().ask(kind, op, address & ~1 if op in (Op.LOAD, Op.STORE) else address, *operands)


class Unanimous(Star):
    nodes = {**Star.nodes, "iop": WaitsForEveryTarp}


class OneBank(Star):
    nodes = {**Star.nodes, "cop": UpdatesInPlace}


BUGS = {
    f"star: {name}": {"architecture": architecture(spares=0), "workload": {"rate": "2/s"}}
    for name, architecture in [
        ("results wait for all three TARPs", Unanimous),
        ("a run overwrites its rollback point", OneBank),
    ]
}
