from architectures.cluster import Cluster
from architectures.cluster.server import Server
from architectures.cluster.shard import Shard


class AnswersBeforeJournal(Shard):
    async def journal(self, entry):
        for request in entry.requests:
            self.answer(request, self.database.service.replies.get(request))
        return await super().journal(entry)


class SkipsReplay(Shard):
    async def replay(self, position):
        return True


class Buggy(Cluster):
    bug: str

    def server(self, workload):
        shard = globals()[self.bug]

        class BuggyServer(Server):
            def new_shard(self, disk):
                return shard(self, disk)

        return BuggyServer(self, workload)


BUGS = {
    f"cluster: {name}": {
        "architecture": Buggy(bug=part.__name__, standby="warm"),
        "workload": {"rate": "5/s"},
    }
    for name, part in [
        ("the reply precedes the journal", AnswersBeforeJournal),
        ("the journal is not replayed", SkipsReplay),
    ]
}
