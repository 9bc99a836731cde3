from architectures.stratus import BusInterface, Half, Output, Stratus


class DrivesBeforeComparing(Half):
    def on_executed(self, number, reply, checksum):
        self.drive(Output(number, reply))
        super().on_executed(number, reply, checksum)


class TrustsOneHalf(BusInterface):
    def decide(self, replies):
        return next(iter(replies.values()))


class WaitsForBothBoards(BusInterface):
    def decide(self, replies):
        return super().decide(replies) if len(replies) > 2 else None


class Unchecked(Stratus):
    def half(self, workload):
        return DrivesBeforeComparing(self, workload)

    def stub(self):
        return TrustsOneHalf(self)


class Overcautious(Stratus):
    def stub(self):
        return WaitsForBothBoards(self)


BUGS = {
    "stratus: one half's word is taken": {"architecture": Unchecked(), "workload": {"rate": "10/s"}},
    "stratus: a reply needs both boards": {"architecture": Overcautious(), "workload": {"rate": "10/s"}},
}
