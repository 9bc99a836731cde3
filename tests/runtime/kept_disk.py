"""One disk, and a processor that writes to it before its faults and reads it after them."""

import fts
from fts.machine.disk import Data, Read, Write


class Scribe(fts.Node):
    async def ask(self, command):
        return await self.request("disk0", command, 200 * fts.MS, attempts=None)

    async def on_start(self):
        await self.ask(Write(0, b"kept"))
        await self.sleep(400 * fts.MS - self.now())
        await self.gather(self.ask(Write(block, b"kept")) for block in range(1, 10))
        for time_ns in (900 * fts.MS, 1500 * fts.MS):
            await self.sleep(time_ns - self.now())
            replies = await self.gather(self.ask(Read(block)) for block in range(10))
            seen = (reply.data[:1].hex() if isinstance(reply, Data) else "--" for reply in replies)
            self.record("read", " ".join(seen))


class Unserved(fts.Stub):
    async def serve(self, request):
        return fts.Refusal("only the disk matters")


class KeptDisk(fts.Architecture):
    def blueprint(self, workload):
        return fts.Blueprint([fts.Processor("cpu0", Scribe), fts.Disk("disk0")], Unserved)
