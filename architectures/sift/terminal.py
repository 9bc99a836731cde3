"""The clients' end: sensors that every processor reads for itself, and actuators that take a vote."""

from architectures.mechanisms.voting import majority
from architectures.sift.messages import Answers
from architectures.sift.options import LANES, Options
from fts import Request, Signal, Stub, Value, handles


class Terminal(Stub):
    lanes = LANES

    def __init__(self, options: Options) -> None:
        self.options = options
        self.resend_ns = (options.traitors + 4) * options.frame
        self.last_bus = {cpu: options.bus_names[i % options.buses] for i, cpu in enumerate(options.cpus)}
        self.open: dict[int, tuple[dict[str, Value], Signal[Value]]] = {}

    async def serve(self, request: Request) -> Value:
        decided = Signal[Value]()
        self.open[request.id] = {}, decided
        for cpu, bus in self.last_bus.items():
            self.send(cpu, request, bus)
        while await self.wait(decided, self.resend_ns) is None:
            for bus in self.options.bus_names:
                self.broadcast(self.options.cpus, request, bus)
        del self.open[request.id]
        return decided.value

    @handles(Answers)
    def take_answers(self, sender: str, answers: Answers) -> None:
        self.last_bus[sender] = self.via
        for request_id, reply in answers.replies:
            if request_id in self.open:
                self.count(sender, reply, *self.open[request_id])

    def count(self, sender: str, reply: Value, votes: dict[str, Value], decided: Signal[Value]) -> None:
        def decide(quorum: int) -> None:
            if (agreed := majority(votes.values(), quorum)) is not None:
                decided.fire(agreed)

        votes[sender] = reply
        if len(votes) > self.options.traitors:
            decide(self.options.traitors + 1)
        elif len(votes) == 2:  # if no third speaks, two are all that is left
            self.after(self.options.frame // 2, lambda: decide(len(votes)))
