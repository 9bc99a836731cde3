"""The one processor that a server's shards share."""

from collections.abc import Awaitable

from architectures.cluster.options import Options
from fts import HostedWorkload, Node


class Host(Node):
    def __init__(self, options: Options, workload: HostedWorkload) -> None:
        self.options, self.workload = options, workload
        hot = options.standby == "hot" and options.spares > 0
        self.followers = [cpu for cpu in options.cpus if hot and cpu != self.name]
        self.busy_until_ns = 0

    def work(self, time_ns: int) -> Awaitable[None]:
        """Take a turn on the processor."""
        now_ns = self.now()
        self.busy_until_ns = max(self.busy_until_ns, now_ns) + time_ns
        return self.sleep(self.busy_until_ns - now_ns)

    def restart(self) -> bool:
        self.reboot()
        return False
