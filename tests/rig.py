"""Short ways to run a scenario, or a few bare components, in a test."""

from functools import partial

import fts
from fts.runtime.virtual import VirtualTestbed


def play(architecture, *faults, duration="4 s", seed=0, **keys):
    scenario = {"architecture": architecture, "duration": duration, "faults": list(faults), **keys}
    return fts.run(scenario, seed=seed)


def fault(at, target, kind, lasts=None, **keys):
    return {"at": at, "target": target, "kind": kind, **({"for": lasts} if lasts else {}), **keys}


def notes(result, name):
    return [event for event in result.timeline if event.kind == "note" and event.name == name]


def paths(result):
    return [(episode.suspect, *episode.path, episode.end) for episode in result.episodes]


class Scripted(fts.Node):
    """Runs `await script(node)`, and keeps all that it receives in `inbox`."""

    def __init__(self, script=None, inbox=None):
        self.script, self.inbox = script, inbox

    def on_start(self):
        return self.script(self) if self.script else None

    def on_message(self, sender, message):
        self.inbox.append((self.now(), message))

    def on_bad_frame(self, bus):
        self.inbox.append((self.now(), None))


def processor(name, script=None, inbox=None, **keys):
    return fts.Processor(name, partial(Scripted, script, inbox), **keys)


def bench(components, *faults, seed=0, until=10 * fts.SECOND):
    """Runs components with no workload, and gives the testbed."""

    class Bare(fts.Architecture):
        def blueprint(self, workload):
            return fts.Blueprint(components, fts.Stub)

    testbed = VirtualTestbed(fts.Scenario(architecture=Bare()), seed)
    for each in faults:
        testbed.injector.add(fts.Fault.model_validate(each))
    testbed.power_up()
    testbed.advance(until)
    return testbed
