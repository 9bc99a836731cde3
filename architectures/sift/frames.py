"""The frame cycle: keep time with the others, send one bundle to each, and see that each of theirs comes.

At the start of a frame a processor reads the last frame's bundles and sends its own. Half way through, it
asks over the other buses for any that is missing. One that has lost step stays out until it can follow again.
"""

from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import partial

from msgspec.structs import replace

from architectures.mechanisms.clocks import ConvergingClock
from architectures.mechanisms.oral_messages import Speech
from architectures.sift.evidence import Evidence
from architectures.sift.messages import Again, Application, Bundle, Configuration, Probe, names_in
from architectures.sift.options import TRANSIT_NS, Options
from architectures.sift.schedule import Schedule
from fts import SECOND, Node, Recovery, Value, handles

LONELY_FRAMES = 15
"""A processor that has applied for so long, and heard nothing, says that the system is down."""
MOST_ADMISSIONS, ADMISSIONS_WITHIN_NS = 3, 60 * SECOND
"""A processor that keeps being thrown out stops applying."""


@dataclass(slots=True)
class Inbox:
    """What came for one frame."""

    bundles: dict[str, Bundle] = field(default_factory=dict)
    offsets_ns: dict[str, int] = field(default_factory=dict)
    overdue: dict[str, str | None] = field(default_factory=dict)
    """The peers that had to be asked again, each with the bus that then did best."""
    probes: set[tuple[str, str]] = field(default_factory=set)


class FrameCycle(Node, ABC):
    def __init__(self, options: Options, tasks: int) -> None:
        self.options = options
        self.frame_ns = options.frame
        self.clock = ConvergingClock(self.now, options.threshold)
        self.evidence = Evidence(self, options)
        self.recovery = Recovery(self)
        self.inboxes: defaultdict[int, Inbox] = defaultdict(Inbox)
        self.frame = 0
        self.in_step = False
        self.lonely_frames = 0
        self.admitted_ns: list[int] = []
        self.invitations: dict[str, Bundle] = {}
        self.task_count = tasks
        self.adopt(Configuration(2**options.processors - 1, 2**options.buses - 1))

    @abstractmethod
    def read(self, bundles: Mapping[str, Bundle]) -> Configuration:
        """Vote on the bundles of the frame that has ended. The result is the next frame's configuration."""

    @abstractmethod
    def work(self) -> tuple[Speech, tuple[Value, ...]]:
        """Run this frame's tasks."""

    @abstractmethod
    def forget_state(self) -> None: ...

    def on_start(self) -> None:
        if self.incarnation == 1 and self.now() < self.frame_ns // 2:
            self.in_step = True
            self.begin_frame()
        else:
            self.drop_out()

    # One frame

    def begin_frame(self) -> None:
        speech, outputs = self.work()
        schedule, frame, now_ns = self.schedule, self.frame, self.clock.now()
        self.inboxes[frame].bundles[self.name] = bundle = Bundle(
            frame, now_ns, schedule.configuration, speech, outputs
        )
        self.publish(bundle)
        for bus in schedule.condemned_buses:
            self.broadcast(self.fellows, Probe(frame), bus)
        self.after(frame * self.frame_ns + self.frame_ns // 2 - now_ns, self.chase)

    def publish(self, bundle: Bundle) -> None:
        for peer, bus in self.routes[bundle.frame % len(self.routes)]:
            self.send(peer, bundle, bus)

    @handles(Bundle)
    def take_bundle(self, sender: str, bundle: Bundle) -> None:
        if not self.in_step:
            self.consider_joining(sender, bundle)
        elif 0 <= bundle.frame - self.frame <= 1:
            inbox, offset_ns = self.inboxes[bundle.frame], bundle.clock_ns + TRANSIT_NS - self.clock.now()
            if sender not in inbox.bundles:
                inbox.bundles[sender] = bundle
            elif offset_ns - inbox.offsets_ns[sender] < self.frame_ns // 4:
                return  # but a second copy that was much quicker shows that the first was held up on its bus
            inbox.offsets_ns[sender] = offset_ns
            if sender in inbox.overdue:
                inbox.overdue[sender] = self.via

    def chase(self) -> None:
        schedule, inbox = self.schedule, self.inboxes[self.frame]
        for peer in self.peers:
            if peer not in inbox.bundles:
                inbox.overdue[peer] = None
                usual = schedule.bus(peer, self.name, self.frame)
                for bus in [bus for bus in self.options.bus_names if bus != usual] or [usual]:
                    self.send(peer, Again(self.frame), bus)
        for bus in schedule.condemned_buses:
            if any((peer, bus) not in inbox.probes for peer in self.fellows):
                self.evidence.restart_probation(bus)
        self.after((self.frame + 1) * self.frame_ns - self.clock.now(), self.end_frame)

    @handles(Again)
    def repeat(self, sender: str, again: Again) -> None:
        if (
            self.in_step
            and again.frame == self.frame
            and (own := self.inboxes[self.frame].bundles.get(self.name))
        ):
            self.send(sender, replace(own, clock_ns=self.clock.now()), self.via)

    @handles(Probe)
    def take_probe(self, sender: str, probe: Probe) -> None:
        if self.in_step and 0 <= probe.frame - self.frame <= 1:
            self.inboxes[probe.frame].probes.add((sender, self.via))

    def end_frame(self) -> None:
        inbox, now_ns = self.inboxes.pop(self.frame), self.clock.now()
        offsets_ns = [inbox.offsets_ns[peer] for peer in self.fellows if peer in inbox.offsets_ns]
        if now_ns > (self.frame + 1) * self.frame_ns + self.frame_ns // 2:
            self.lose_step("it missed a frame")
        elif len(offsets_ns) + self.is_member < self.schedule.quorum:
            self.lose_step("it hears too few members")
        else:
            if self.is_member:
                self.show_clock(self.frame, now_ns)
            self.clock.converge(offsets_ns, len(self.fellows) + 1)
            self.go_on_from(inbox)

    def go_on_from(self, inbox: Inbox) -> None:
        configuration = self.read(inbox.bundles)
        for peer, bus in inbox.overdue.items():
            self.weigh_delay(peer, bus)
        if configuration != self.schedule.configuration:
            self.switch_schedule(configuration, inbox)
        for name in self.absent:
            if self.power_of(name) == "standby":  # a retired processor has been repaired
                self.switch(name, "on")
        if self.name in self.schedule.present:
            self.frame += 1
            self.begin_frame()
        else:
            self.drop_out()

    def weigh_delay(self, peer: str, came_by: str | None) -> None:
        usual = self.schedule.bus(peer, self.name, self.frame)
        if came_by in (None, usual):
            self.evidence.against_peer(peer, "silent")
            if came_by is None:
                self.mask(peer, "it is silent on every bus")
        else:
            self.evidence.against_bus(usual, peer)
            if self.is_news(usual):
                self.recovery.begin(usual, f"{peer} had to be asked over {came_by}", retry=lambda: True)

    def mask(self, peer: str, symptom: str) -> None:
        """The vote has already hidden the error."""
        if self.is_news(peer):
            self.recovery.begin(peer, symptom, mask=lambda: True)

    def is_news(self, suspect: str) -> bool:
        """Errors of candidates, and those that candidates see, stay off the timeline."""
        return self.is_member and suspect not in self.schedule.candidates and self.evidence.is_news(suspect)

    # Reconfiguration

    def adopt(self, configuration: Configuration) -> None:
        self.schedule = schedule = Schedule(self.options, configuration, self.task_count)
        self.is_member = self.name in schedule.members
        self.peers = [name for name in schedule.present if name != self.name]
        self.fellows = [name for name in schedule.members if name != self.name]
        self.absent = [name for name in self.options.cpus if name not in schedule.present]
        self.routes = schedule.routes(self.name) if self.name in schedule.present else []

    def switch_schedule(self, configuration: Configuration, inbox: Inbox) -> None:
        old = self.schedule
        self.adopt(configuration)
        new = self.schedule
        before, after = (*old.members, *old.buses), (*new.members, *new.buses)
        # All switch, and the first that is still there writes it down.
        scribe = self.name == next((n for n in new.members if n in old.members and n in inbox.bundles), None)
        for name in (*self.options.cpus, *self.options.bus_names):
            if (name in before, name in old.present) != (name in after, name in new.present):
                self.evidence.forget(name)
            if name in after and name not in before:
                if scribe:
                    self.record("admitted", name)
                if name == self.name:
                    self.admitted_ns = [*self.admitted_ns, self.mission_now()][-MOST_ADMISSIONS:]
            elif name in before and name not in after and scribe:
                self.after(0, partial(self.note_verdict, name, old.witnesses))
        for name in names_in(configuration.retired, self.options.cpus):
            self.switch(name, "retired")

    def note_verdict(self, name: str, witnesses: int) -> None:
        self.recovery.begin(
            name,
            f"{witnesses} processors or more accuse it",
            check="software",
            diagnose=lambda: False,  # the executive's vote was the diagnosis
            reconfigure=lambda: name not in (*self.schedule.members, *self.schedule.buses),
        )

    # Out of step, and back

    def lose_step(self, why: str) -> None:
        if self.is_member:
            self.record("out of step", why)
        self.drop_out()

    def drop_out(self) -> None:
        self.in_step, self.lonely_frames, self.invitations = False, 0, {}
        self.evidence = Evidence(self, self.options)
        self.inboxes.clear()
        self.forget_state()
        self.applying = self.every(self.frame_ns, self.apply)

    def apply(self) -> None:
        admitted_ns = self.admitted_ns
        if len(admitted_ns) == MOST_ADMISSIONS and admitted_ns[-1] - admitted_ns[0] < ADMISSIONS_WITHIN_NS:
            self.record("withdrawn", "it keeps being removed")
            self.applying.cancel()
            return
        self.lonely_frames += 1
        if self.lonely_frames == LONELY_FRAMES:
            self.announce("too few processors are left in step to compare results")
        for bus in self.options.bus_names:
            self.broadcast([cpu for cpu in self.options.cpus if cpu != self.name], Application(), bus)

    @handles(Application)
    def take_application(self, sender: str, application: Application) -> None:
        if self.in_step and sender in self.absent:
            self.evidence.applying.add(sender)

    def consider_joining(self, sender: str, bundle: Bundle) -> None:
        """Fall in once enough members name it a candidate in the same frame, which has just begun."""
        self.lonely_frames, self.invitations[sender] = 0, bundle
        schedule = Schedule(self.options, bundle.configuration, 0)
        alike = [
            name
            for name, other in self.invitations.items()
            if (other.frame, other.configuration) == (bundle.frame, bundle.configuration)
            and name in schedule.members
        ]
        if len(alike) >= schedule.witnesses and self.name in schedule.candidates:
            self.applying.cancel()
            self.adopt(bundle.configuration)
            self.in_step, self.frame = True, bundle.frame
            self.clock.set(self.frame * self.frame_ns + TRANSIT_NS)
            inbox = self.inboxes[self.frame]
            for name in alike:
                inbox.bundles[name], inbox.offsets_ns[name] = self.invitations[name], 0
            self.after(self.frame_ns // 2, self.chase)
