from architectures.sift import Sift
from architectures.sift.processor import LocalExecutive


class WaitsForEveryCopy(LocalExecutive):
    def vote(self, task, bundles):
        return super().vote(task, bundles) if set(self.schedule.replicas[task]) <= set(bundles) else None


class FirstCopyWins(LocalExecutive):
    def vote(self, task, bundles):
        copies = [bundles[name].outputs[task] for name in self.schedule.replicas[task] if name in bundles]
        return next(filter(None, copies), None)


class Buggy(Sift):
    bug: str

    def processor(self, workload):
        return globals()[self.bug](self, workload)


BUGS = {
    f"sift: {name}": {
        "architecture": Buggy(bug=part.__name__, processors=4, buses=1, strikes=2),
        "workload": {"rate": "20/s"},
    }
    for name, part in [("a vote waits for every copy", WaitsForEveryCopy), ("first copy wins", FirstCopyWins)]
}
