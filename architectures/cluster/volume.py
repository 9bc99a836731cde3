"""What is on a disk: three generations of checkpoint, and a circular journal that is written twice.

The disk's reservation names the server that owns it. The disk refuses the writes of any earlier owner.
"""

from fts import Message, Node, Recovery, Request, Value, disk
from fts.machine import seal, unseal

GENERATIONS = 3
"""Generation g starts at block g, and goes on in every third block."""
BLOCK_SIZE = 2**16
JOURNAL = 2**18
"""The journal's first block."""
NONE = -1
"""In place of the position of a generation that cannot be read."""

_PAGE_SIZE = BLOCK_SIZE - 256
_PATIENCE = 10  # time-outs, before a silent disk is announced


class Entry(Message):
    """Requests that were executed together, in this order."""

    position: int
    requests: tuple[Request, ...]


class Page(Message):
    """One block of a checkpoint, which holds all that the journal does up to `position`."""

    position: int
    pages: int
    data: bytes


class DataLostError(Exception):
    pass


def checkpoint_blocks(generation: int, position: int, snapshot: bytes) -> dict[int, bytes]:
    starts = range(0, len(snapshot), _PAGE_SIZE)
    return {
        generation + GENERATIONS * index: seal(Page(position, len(starts), snapshot[at : at + _PAGE_SIZE]))
        for index, at in enumerate(starts)
    }


def blocks_needed(entries_per_checkpoint: int) -> int:
    return JOURNAL + 2 * GENERATIONS * entries_per_checkpoint


class Volume:
    """One server's view of one disk."""

    def __init__(self, node: Node, name: str, entries_per_checkpoint: int, timeout_ns: int) -> None:
        self.node, self.name, self.timeout_ns = node, name, timeout_ns
        self.recovery = Recovery(node)
        self.entries_per_checkpoint = entries_per_checkpoint
        self.held = disk.Reservation()
        self.generations = [0] * GENERATIONS
        """The position of each checkpoint."""
        self.fenced = False
        """Another server has taken the disk."""
        self.blank = False
        """The disk has been replaced since it was reserved."""
        self.sluggish = False
        self.writes = 0

    # The reservation

    async def inquire(self) -> disk.Reservation:
        reservation: disk.Reservation = await self.ask(disk.Inquire())
        return reservation

    async def reserve(self, replaces: int) -> bool:
        me = self.node.name.encode()
        self.held = await self.ask(disk.Reserve(replaces + 1, replaces, me))
        self.fenced, self.blank = (self.held.key, self.held.note) != (replaces + 1, me), False
        return not self.fenced

    # The journal

    def copies(self, position: int) -> tuple[int, int]:
        length = GENERATIONS * self.entries_per_checkpoint
        return JOURNAL + position % length, JOURNAL + length + position % length

    def nearly_full(self, position: int) -> bool:
        """Any more entries would in time overwrite those that the oldest generation needs."""
        return position - max(self.generations) >= self.entries_per_checkpoint

    async def append(self, entry: Entry) -> None:
        data = seal(entry)
        for block in self.copies(entry.position):
            await self.write(block, data)

    async def read_entry(self, position: int) -> Entry | None:
        """None at the end of the journal, where a block is unwritten or left from an earlier lap."""
        ended = False
        for block in self.copies(position):
            data = await self.read(block)
            entry = unseal(data) if data else None
            if isinstance(entry, Entry) and entry.position == position:
                return entry
            ended |= entry.position < position if isinstance(entry, Entry) else data == bytes(BLOCK_SIZE)
        if not ended:
            raise DataLostError(f"both copies of entry {position} in the journal on {self.name} are damaged")
        return None

    # Checkpoints

    async def write_checkpoint(self, position: int, snapshot: bytes) -> None:
        """Over a damaged generation if one is known, or else the oldest."""
        generation = self.generations.index(min(self.generations))
        for block, data in checkpoint_blocks(generation, position, snapshot).items():
            await self.write(block, data)
        self.generations[generation] = position

    async def survey(self) -> None:
        heads = [await self.read_page(generation) for generation in range(GENERATIONS)]
        self.generations = [head.position if head else NONE for head in heads]

    async def read_checkpoint(self, generation: int) -> bytes | None:
        pages: list[Page] = []
        while not pages or len(pages) < pages[0].pages:
            page = await self.read_page(generation + GENERATIONS * len(pages))
            if page is None or page.position != self.generations[generation]:
                return None
            pages.append(page)
        return b"".join(page.data for page in pages)

    async def read_page(self, block: int) -> Page | None:
        page = unseal(await self.read(block) or b"")
        return page if isinstance(page, Page) else None

    # Blocks

    async def read(self, block: int) -> bytes | None:
        answer = await self.ask(disk.Read(block))
        return answer.data if isinstance(answer, disk.Data) else None

    async def write(self, block: int, data: bytes) -> None:
        self.writes += 1
        answer = await self.ask(disk.Write(block, data, self.held.key, self.writes))
        if isinstance(answer, disk.Reservation):
            self.fenced = True
        elif isinstance(answer, disk.Written) and answer.serial != self.held.serial:
            self.blank = True

    async def ask(self, command: Message) -> Value:
        """There is no other way to the data, so it never gives up."""
        node, asked_ns = self.node, self.node.now()
        answer = await node.request(self.name, command, self.timeout_ns, attempts=_PATIENCE)
        if answer is None:
            if not self.sluggish:
                node.announce(f"{self.name} does not answer")
            answer = await node.request(self.name, command, self.timeout_ns, attempts=None)
        was_sluggish, self.sluggish = self.sluggish, node.now() - asked_ns > self.timeout_ns
        if self.sluggish and not was_sluggish:
            self.recovery.begin(self.name, "a command had to be sent again", retry=lambda: True)
        return answer
