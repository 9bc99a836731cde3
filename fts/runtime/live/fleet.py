"""The hosts of one run: this one and its agents, what each is given to run, and how their clocks stand."""

import sys
import time
from collections.abc import Callable, Collection, Iterator
from contextlib import ExitStack, closing
from pathlib import Path

from msgspec.structs import replace

from fts.architecture import Blueprint
from fts.plugins.folders import folders_in_use
from fts.runtime.live import hosting
from fts.runtime.live.keys import new_pair
from fts.runtime.live.options import LiveOptions
from fts.runtime.live.processes import Host, LocalHost
from fts.runtime.live.remote import RemoteHost, contacts


class Fleet:
    def __init__(
        self,
        blueprint: Blueprint,
        options: LiveOptions,
        key_folder: Path,
        hear: Callable[[Host, hosting.News], None],
        resources: ExitStack,
    ) -> None:
        agents = contacts(options, key_folder)
        self.network = hosting.Network(agents[0].own_address(), *new_pair()) if agents else None
        scope = hosting.Scope(tuple(sys.path), None, tuple(map(str, folders_in_use())))
        self.local = resources.enter_context(closing(LocalHost(hear, scope)))
        self.agents = [resources.enter_context(closing(RemoteHost(each, hear))) for each in agents]
        by_name, placed = {agent.name: agent for agent in self.agents}, options.placement(blueprint)
        self.host_of: dict[str, Host] = {
            part.name: by_name[placed[part.name]] if part.name in placed else self.local
            for part in blueprint.hardware
        }
        self.clock_error_ns = 0.0
        """The most by which two hosts may have differed about the time, on the wall clock."""
        self._told_ahead_ns: dict[Host, int] = {}

    def prepare(self, order: hosting.Prepare) -> None:
        if self.local in self.host_of.values():
            self.local.tell(order)
        for agent in self.agents:
            agent.tell(replace(order, network=self.network and replace(self.network, address=agent.address)))

    def clocks_to_set(self) -> list[Host]:
        """At first every host, and from then on those whose offset has been measured anew."""
        told, hosts = self._told_ahead_ns, [self.local, *self.agents]
        errors_ns = [
            agent.offset.error_ns(time.monotonic_ns()) + abs(agent.ahead_ns - told.get(agent, agent.ahead_ns))
            for agent in self.agents
        ]
        self.clock_error_ns = max(self.clock_error_ns, sum(sorted(errors_ns)[-2:]))
        self._told_ahead_ns = {host: host.ahead_ns for host in hosts}
        return [host for host in hosts if told.get(host) != host.ahead_ns]


class PathCheck:
    """At the end of a run each process sends a mark along every path that it has used. All must arrive."""

    def __init__(self, supervisor: str) -> None:
        self.sent: dict[str, tuple[str, ...]] = {}
        """The endpoints to which each has sent one, by its own."""
        self.arrived: set[tuple[str, str]] = set()
        self._supervisor = supervisor

    def cuts(self, running: Collection[str]) -> Iterator[tuple[str, str]]:
        for sender in running:
            if sender not in self.sent:
                yield sender, self._supervisor
            for receiver in self.sent.get(sender, ()):
                if receiver in running and (sender, receiver) not in self.arrived:
                    yield sender, receiver
