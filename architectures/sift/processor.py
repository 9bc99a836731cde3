"""A processor's local executive: it votes on outputs, agrees on inputs, and runs its share of the tasks."""

from collections.abc import Mapping, Sequence

from architectures.mechanisms.oral_messages import Heard, Speech, decide, misquotes, speak
from architectures.mechanisms.voting import majority
from architectures.sift.frames import FrameCycle
from architectures.sift.messages import Answers, Bundle, Configuration
from architectures.sift.options import Options
from architectures.sift.tasks import ServiceTask, executive
from fts import CLIENT, HostedWorkload, Request, Signal, Value, handles
from fts.workloads import SavedReplies

EXECUTIVE = "the executive"


class LocalExecutive(FrameCycle):
    def __init__(self, options: Options, workload: HostedWorkload) -> None:
        self.tasks = {unit: ServiceTask(self, workload, unit) for unit in workload.units}
        self.task_names = (*self.tasks, EXECUTIVE)
        super().__init__(options, len(self.task_names))
        self.pending: dict[int, Request] = {}
        self.replies = SavedReplies()
        self.heard: Heard = [None] * options.processors
        self.undecided: dict[int, Signal[bool]] = {}

    def forget_state(self) -> None:
        self.pending = {}
        for task in self.tasks.values():
            task.voted = None

    @handles(Request)
    def read_input(self, sender: str, request: Request) -> None:
        if (reply := self.replies.get(request)) is not None:
            self.send(CLIENT, Answers(((request.id, reply),)), self.via)
        elif self.in_step:
            self.pending[request.id] = request

    # The end of a frame

    def read(self, bundles: Mapping[str, Bundle]) -> Configuration:
        members = self.schedule.members
        self.heard = [
            bundles[cpu].speech if cpu in bundles and cpu in members else None for cpu in self.options.cpus
        ]
        *outputs, configuration = [self.vote(task, bundles) for task in range(self.task_count)]
        if own := bundles.get(self.name):
            self.cross_examine(own, bundles)
        answers = []
        for task, output in zip(self.tasks.values(), outputs, strict=True):
            if output is not None:
                task.voted = output
                for request, reply in output[2]:
                    self.replies.save(request, reply)
                    answers.append((request.id, reply))
        if answers and self.is_member:
            buses = self.schedule.buses
            self.send(
                CLIENT, Answers(tuple(answers)), buses[(self.frame + members.index(self.name)) % len(buses)]
            )
        return configuration or self.schedule.configuration

    def vote(self, task: int, bundles: Mapping[str, Bundle]) -> Value:
        """The majority of the replicas that spoke: silence is not a wrong vote."""
        schedule = self.schedule
        replicas = schedule.replicas[task]
        copies = [copy for name in replicas if name in bundles and (copy := bundles[name].outputs[task])]
        unanimous = copies and copies.count(copies[0]) == len(copies)
        voted = copies[0] if unanimous else majority(copies, len(copies) // 2 + 1)
        if voted is None:
            self.roll_back(task)
            return None
        if task in self.undecided:
            self.undecided.pop(task).fire(True)
        for name in schedule.candidates if unanimous else (*replicas, *schedule.candidates):
            if name != self.name and name in bundles and bundles[name].outputs[task] not in (None, voted):
                self.catch(name, "it was outvoted")
        return voted

    def roll_back(self, task: int) -> None:
        """The last voted output stands, so the iteration is run again from there."""
        if task not in self.undecided and self.is_member:
            self.undecided[task] = decided = Signal[bool]()

            async def await_majority() -> bool:
                return bool(await self.wait(decided, 10 * self.frame_ns))

            self.recovery.begin(self.task_names[task], "its copies disagree", rollback=await_majority)

    def cross_examine(self, own: Bundle, bundles: Mapping[str, Bundle]) -> None:
        """A wrong report of a third party could be that party's lie. One of me, or of itself, cannot."""
        quotes = own.speech[1:]
        for peer in self.peers:
            if (bundle := bundles.get(peer)) is None:
                continue
            if bundle.configuration != own.configuration:
                self.catch(peer, "it follows another schedule")
            elif bundle.speech[1:] != quotes:
                if misquotes(bundle.speech, own.speech, self.options.cpus.index(peer)):
                    self.evidence.caught_lying(peer)
                    self.mask(peer, "it contradicts itself")
                elif misquotes(bundle.speech, own.speech, self.options.cpus.index(self.name)):
                    self.evidence.caught_lying(peer)  # no episode: a liar sees this in every peer

    def catch(self, peer: str, symptom: str) -> None:
        self.evidence.against_peer(peer, "wrong")
        self.mask(peer, symptom)

    # The start of the next

    def work(self) -> tuple[Speech, tuple[Value, ...]]:
        schedule, tasks = self.schedule, self.tasks
        runs = [self.name in replicas or not self.is_member for replicas in schedule.replicas]
        agreed = [value for value in self.agree() if value]
        readings = [requests for requests, _ in agreed]
        outputs: list[Value] = [
            task.iterate(readings, schedule.witnesses) if here else None
            for task, here in zip(tasks.values(), runs, strict=False)
        ]
        reports = [report for _, report in agreed if report]
        outputs.append(
            self.compute(executive, schedule.configuration, reports, schedule.witnesses) if runs[-1] else None
        )
        self.pending = {
            key: each for key, each in self.pending.items() if not tasks[each.unit].has_applied(each)
        }
        value = tuple(self.pending.values()), self.evidence.report(schedule)
        return speak(value, self.heard, self.options.traitors), tuple(outputs)

    def agree(self) -> Sequence[Value]:
        return decide(self.heard, self.options.traitors)
