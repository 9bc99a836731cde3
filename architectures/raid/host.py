"""The clients' side of an array, and what it says to the controller."""

from collections import defaultdict
from itertools import repeat, takewhile

from architectures.raid.options import CONTROLLER
from fts import Lock, Message, Request, Stub, Value, handles


class Command(Message):
    session: int
    """The incarnation that it is meant for. Another could not tell whether it is a stale duplicate."""
    request: Request


class Answer(Message):
    value: Value
    epoch: int


class Restarted(Message):
    session: int


class LastSeen(Message):
    epoch: int
    """Of the roster. Without it, half of a mirror that was out could pass for the whole array."""


class Host(Stub):
    """It has one request open for a block at a time, so a write can be repeated after a crash unseen."""

    def __init__(self, timeout_ns: int) -> None:
        self.timeout_ns = timeout_ns
        self.session = 1
        self.epoch = 0
        self.turns: defaultdict[int, Lock] = defaultdict(Lock)

    async def serve(self, request: Request) -> Value:
        async with self.turns[request.operation[1]]:
            while (answer := await self.send_in_session(Command(self.session, request))) is None:
                pass
        self.epoch = max(self.epoch, answer.epoch)
        return answer.value

    async def send_in_session(self, command: Command) -> Value:
        routes = takewhile(lambda _: self.session == command.session, repeat((CONTROLLER, None)))
        response = await self.exchange(command, routes, self.timeout_ns)
        return response.message if response and self.session == command.session else None

    @handles(Restarted)
    def begin_session(self, sender: str, message: Restarted) -> LastSeen:
        self.session = max(self.session, message.session)
        return LastSeen(self.epoch)
