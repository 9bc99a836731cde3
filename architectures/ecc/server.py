"""The processor: it codes what it stores, and corrects, scrubs and moves what the memory holds."""

from collections.abc import Sequence
from functools import partial
from itertools import count

from architectures.ecc.codes import CODES, WORD_BYTES, Decoded
from architectures.ecc.options import Options
from architectures.mechanisms.at_most_once import AtMostOnce
from architectures.mechanisms.scrubbing import patrol
from architectures.mechanisms.spares import SparePool
from fts import DIRECT, Lock, Message, Node, Recovery, Refusal, Reply, Request, Signal, Value, handles, memory

ATTEMPTS = 3


class Server(Node):
    def __init__(self, options: Options, block_size: int) -> None:
        self.options = options
        self.code = CODES[options.code]
        self.block_words = block_size // WORD_BYTES
        self.requests = AtMostOnce(self.execute)
        self.corrections, self.failures = Recovery(self), Recovery(self, retries=1)
        self.pool = SparePool(self, options.modules, 1, options.timeout)
        self.module, self.serial = options.modules[0], 1
        self.port = Lock()
        """Held from a load to its write-back, which must not undo a client's store."""
        self.orders = count(1)
        self.stuck: set[int] = set()
        """Words that a rewrite did not cure."""
        self.poisoned: set[int] = set()
        """Words that are lost until they are written again."""
        self.unreported_loss: Refusal | None = None
        self.refusal: Refusal | None = None
        self.never: Signal[None] = Signal()  # held here, or the collector would end the tasks that await it

    async def on_start(self) -> None:
        if self.incarnation > 1:
            self.refusal = Refusal(f"{self.name} restarted, and its memory with it", data_lost=True)
            return
        if self.options.scrub:
            self.spawn(patrol(self, self.options.scrub, self.options.words, self.scrub))
        while True:
            await self.sleep(2 * self.options.timeout)
            async with self.port:
                await self.ask(())
                if self.stuck and self.pool.next_spare():
                    await self.corrections.begin(self.module, "it has a stuck bit", reconfigure=self.move)

    # Requests

    @handles(Request)
    async def take_request(self, sender: str, request: Request) -> Reply | None:
        reply = self.refusal or await self.requests.reply_to(request)
        return None if reply is None else Reply(reply)

    async def execute(self, request: Request) -> Value:
        _, block, *written = request.operation
        addresses = range(block * self.block_words, (block + 1) * self.block_words)
        reply: Value = True
        async with self.port:
            if written:
                await self.ask(self.stores(addresses, *written))
                self.poisoned.difference_update(addresses)
            else:
                reply = await self.read(addresses)
                if not self.poisoned.isdisjoint(addresses):
                    reply = Refusal(f"block {block} holds an uncorrectable word", data_lost=True)
        # A loss is told to whoever asks next, as nobody may ever ask for the word itself.
        loss, self.unreported_loss = self.unreported_loss, None
        return loss or reply

    # Errors

    async def scrub(self, span: range) -> None:
        async with self.port:
            if addresses := await self.survey(span):
                await self.read(addresses)

    async def read(self, addresses: Sequence[int]) -> bytes:
        decoded = await self.load(addresses)
        for index in decoded.corrected:
            await self.correct(addresses[index], decoded.data[index * WORD_BYTES : (index + 1) * WORD_BYTES])
        return decoded.data

    async def correct(self, address: int, word: bytes) -> None:
        """Write the right word back. If the error stays, the module is at fault and not a stray particle."""

        async def rewrite() -> bool:
            *_, loaded = await self.ask([*self.stores([address], word), memory.Load(address)])
            (self.stuck.discard if loaded.word == self.code.encode(word)[0] else self.stuck.add)(address)
            return address not in self.stuck

        async def mask() -> bool:
            return await rewrite() or not self.pool.next_spare()

        if address in self.stuck:
            await self.ask(self.stores([address], word))
        else:
            symptom = f"word {address} has a correctable error"
            await self.corrections.begin(
                self.module, symptom, mask=mask, retry=rewrite, reconfigure=self.move
            )

    async def move(self) -> bool:
        """Copy the module, corrected, to the first spare that works."""
        addresses = await self.survey(range(self.options.words))
        copy = memory.Chain(tuple(self.stores(addresses, (await self.load(addresses)).data)))
        while spare := self.pool.next_spare():
            self.switch(spare, "on")
            done = await self.request(spare, copy, self.options.timeout, via=DIRECT, attempts=ATTEMPTS)
            self.switch(self.module if done else spare, "retired")
            if done:
                self.module, self.serial = spare, done.serial
                self.stuck.clear()
                return True
        return False

    # The module

    def stores(self, addresses: Sequence[int], data: bytes) -> list[Message]:
        order, words = next(self.orders), self.code.encode(data)
        return [memory.Store(address, word, order) for address, word in zip(addresses, words, strict=True)]

    async def survey(self, span: range) -> tuple[int, ...]:
        (surveyed,) = await self.ask([memory.Survey(span.start, span.stop)])
        return tuple(surveyed.addresses)

    async def load(self, addresses: Sequence[int]) -> Decoded:
        replies = await self.ask([memory.Load(address) for address in addresses])
        decoded = self.code.decode([reply.word for reply in replies])
        for index in decoded.uncorrectable:
            if (address := addresses[index]) not in self.poisoned:
                self.poisoned.add(address)
                self.unreported_loss = loss = Refusal(f"word {address} is uncorrectable", data_lost=True)
                self.record("data lost", loss.reason)
                await self.failures.begin(self.module, loss.reason, mask=lambda: False)
        return decoded

    async def ask(self, commands: Sequence[Message]) -> tuple[Value, ...]:
        """It waits for as long as the module is silent, and for ever if that has lost its contents."""
        send = partial(self.request, self.module, memory.Chain(tuple(commands)), via=DIRECT)
        answer = await send(self.options.timeout)

        async def retry() -> bool:
            nonlocal answer
            answer = await send(self.options.timeout, attempts=ATTEMPTS)
            return answer is not None

        if answer is None and not await self.failures.begin(self.module, "it does not answer", retry=retry):
            self.refusal = Refusal(f"{self.module} does not answer")
            answer = await send(self.options.timeout, attempts=None)
            self.refusal = None
        if answer.serial != self.serial:
            self.refusal = Refusal(f"{self.module} restarted empty", data_lost=True)
            self.announce(self.refusal.reason)
            await self.never
        return tuple(answer.replies)
