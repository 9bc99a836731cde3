"""A scenario's `live` key: the pace of a live run, and which host runs which component."""

import re
from collections.abc import Mapping
from typing import Annotated

from pydantic import AfterValidator, Field

from faultinject.faults import matching
from faultinject.spec import Names, PlacedError, Spec
from fts.architecture import Blueprint

AGENT_PORT = 7700
_ADDRESS = re.compile(r"([A-Za-z][\w.-]*|\d[\w-]*\.[\w.-]+)(?::(\d{1,5}))?", re.ASCII)


def split_address(address: str) -> tuple[str, int]:
    """`HOST` or `HOST:PORT`."""
    found = _ADDRESS.fullmatch(address)
    if not found or (port := int(found[2] or AGENT_PORT)) > 65535:
        raise ValueError(f"'{address}' is not an address; write a name or an IPv4 address, as in alpha:7700")
    return found[1], port


def _address(address: str) -> str:
    split_address(address)
    return address


class HostOptions(Spec):
    address: Annotated[str, AfterValidator(_address)]
    """Where its `fts agent` listens."""
    components: Names
    """Names, or patterns such as `cpu*`."""
    key: str | None = None
    """The file with the agent's public key. Only an agent on loopback can do without."""


class LiveOptions(Spec):
    slowdown: float | None = Field(None, gt=0)
    """Seconds of wall time for one of model time. By default, the shortest time-out takes 100 ms or more."""
    hosts: dict[str, HostOptions] = {}
    """Agents, by name. What none of them is given runs beside the supervisor."""
    key: str | None = None
    """The file with the supervisor's secret key."""

    def placement(self, blueprint: Blueprint) -> Mapping[str, str]:
        """The host of each piece of hardware that has one."""
        hardware = [part.name for part in blueprint.hardware]
        placed: dict[str, str] = {}
        addresses: dict[tuple[str, int], str] = {}
        for host, options in self.hosts.items():
            place = ("live", "hosts", host)
            if (twin := addresses.setdefault(split_address(options.address), host)) != host:
                raise PlacedError(f"{twin} has this address too; make one host of the two", *place, "address")
            if options.key and not self.key:
                problem = "an agent with a key asks for the supervisor's; give its file as live.key"
                raise PlacedError(problem, *place, "key")
            for pattern in options.components:
                if not (names := matching([pattern], hardware)):
                    problem = f"there is no hardware '{pattern}'; write one of {', '.join(hardware[:40])}"
                    raise PlacedError(problem, *place, "components")
                for name in names:
                    if placed.setdefault(name, host) != host:
                        raise PlacedError(f"{name} is on {placed[name]} already", *place, "components")
        return placed
