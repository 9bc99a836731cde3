from architectures.vm import Monitor, OperatingSystem, Program, Vm


class SavesEveryOtherTime(Program):
    async def save(self):
        self.skip = not getattr(self, "skip", False)
        if not self.skip:
            await super().save()


class LazySystem(OperatingSystem):
    def program(self, user, block):
        return SavesEveryOtherTime(self, user, block)


class LazySaves(Vm):
    def system(self, workload, users):
        return LazySystem(self, workload, users)


class ResetNeverEnds(Monitor):
    async def reset(self, guest):
        self.switch(guest, "standby")
        return await self.answers(guest, 3)


class GuestLeftOff(Vm):
    def monitor(self, workload):
        return ResetNeverEnds(self, workload)


BUGS = {
    f"vm: {name}": {"architecture": bug(), "workload": {"rate": "10/s", "books": 2}}
    for name, bug in [("a reply before its save", LazySaves), ("a reset leaves the guest off", GuestLeftOff)]
}
