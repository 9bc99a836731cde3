from architectures.tmr import Replica, Tmr, Voter


class SpareWithoutState(Replica):
    def ask_for_state(self):
        if self.has_state:
            super().ask_for_state()


class FirstBallotWins(Voter):
    def count(self, number):
        poll = self.polls[number]
        if poll.request and poll.ballots and poll.reply is None:
            self.pass_on(number, next(iter(poll.ballots.values())).reply)
        super().count(number)


class WaitsForAll(Voter):
    def count(self, number):
        if len(self.polls[number].ballots) >= self.tmr.replicas:
            super().count(number)


class RetiresTheWrongOne(Voter):
    def __init__(self, *arguments):
        super().__init__(*arguments)
        replace, powered = self.pool.replace, self.pool.powered
        self.pool.replace = lambda name: replace(next(other for other in powered() if other != name))


class NoFreshState(Voter):
    def refresh(self, name):
        return True


class Buggy(Tmr):
    bug: str

    def replica(self, workload):
        part = globals()[self.bug]
        return (part if issubclass(part, Replica) else Replica)(self, workload)

    def voter(self, workload, bus):
        part = globals()[self.bug]
        return (part if issubclass(part, Voter) else Voter)(self, workload, bus)


BUGS = {
    f"tmr: {name}": {"architecture": Buggy(bug=part.__name__, spares=spares), "workload": {"rate": "20/s"}}
    for name, part, spares in [
        ("spare admitted without state", SpareWithoutState, 1),
        ("first ballot wins", FirstBallotWins, 0),
        ("voter waits for every ballot", WaitsForAll, 0),
        ("a good replica is retired", RetiresTheWrongOne, 1),
        ("dissenter gets no fresh state", NoFreshState, 0),
    ]
}
