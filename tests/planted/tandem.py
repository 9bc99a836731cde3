from architectures.tandem import Tandem
from architectures.tandem.pair import Acknowledged, Checkpoint, Server
from architectures.tandem.processor import TandemProcessor


class ReplyBeforeCheckpoint(Server):
    async def commit(self, view, batch):
        executed = tuple((r, self.service.execute(r)) for r in batch if not self.service.replies.seen(r))
        super().answer(batch)
        await self.write(view)
        self.serial += 1
        await self.tell_backup(Checkpoint(self.unit, view.key, self.serial, executed))

    def answer(self, batch):
        pass


class SyncIdIgnored(Server):
    async def commit(self, view, batch):
        self.service.replies.seen = lambda request: False
        await super().commit(view, batch)


class RepliesNotCheckpointed(Server):
    def take_checkpoint(self, checkpoint):
        saved = self.service.replies.entries()
        acknowledged = super().take_checkpoint(checkpoint)
        self.service.replies = type(self.service.replies)(saved)
        return acknowledged


class BackupWithoutState(Server):
    def take_full_state(self, state):
        self.current_in, self.serial = state.view.key, 0
        return Acknowledged()


class ResentCheckpointApplied(Server):
    def take_checkpoint(self, checkpoint):
        self.serial = checkpoint.serial - 1
        return super().take_checkpoint(checkpoint)


class OneBusOnly(Server):
    async def tell_backup(self, message):
        if self.pair.backup:
            await self.node.request(
                self.pair.backup, message, self.options.timeout, via="bus0", attempts=None
            )


class NotFenced(TandemProcessor):
    """Told that it is down, it takes its place back."""

    def learn(self, view):
        if self.joined and view.key > self.view.key and self.me not in view.members:
            mine = self.view.with_members([self.me]).succeeding(view, self.name)
            for server in self.servers.values():
                server.current_in = view.key if server.current_in is not None else None
            self.install(mine)
        else:
            super().learn(view)


class Buggy(Tandem):
    bug: str

    def node(self, first_view, workload):
        part = globals()[self.bug]
        if issubclass(part, Server):
            part = type("Host", (TandemProcessor,), {"server_class": part})
        return part(self, first_view, workload)


BUGS = {
    f"tandem: {name}": {"architecture": Buggy(bug=part.__name__), "workload": {"rate": "10/s"}}
    for name, part in {
        "reply before checkpoint": ReplyBeforeCheckpoint,
        "sync ID ignored": SyncIdIgnored,
        "saved replies not checkpointed": RepliesNotCheckpointed,
        "new backup admitted without state": BackupWithoutState,
        "resent checkpoint applied again": ResentCheckpointApplied,
        "checkpoints on one bus only": OneBusOnly,
        "hung primary not fenced": NotFenced,
    }.items()
}
