"""The schedule table. It follows from the configuration alone, so all that have voted one switch alike."""

from architectures.sift.messages import Configuration, names_in
from architectures.sift.options import Options


class Schedule:
    def __init__(self, options: Options, configuration: Configuration, tasks: int) -> None:
        self.configuration = configuration
        self.members = members = names_in(configuration.members, options.cpus)
        self.candidates = names_in(configuration.candidates & ~configuration.members, options.cpus)
        self.present = (*members, *self.candidates)
        self.buses = names_in(configuration.buses, options.bus_names) or options.bus_names
        self.condemned_buses = tuple(bus for bus in options.bus_names if bus not in self.buses)
        self.witnesses = options.witnesses(len(members))
        self.quorum = max(2, (len(members) + 1) // 2)
        """A processor that hears fewer members than this, itself included, takes itself to be at fault."""
        copies = min(options.votes, len(members))
        self.replicas = [
            tuple(members[(task * copies + copy) % len(members)] for copy in range(copies))
            for task in range(tasks)
        ]
        """The processors of each task, dealt round so that the load is even."""

    def bus(self, sender: str, receiver: str, frame: int) -> str:
        """A receiver reads its peers over different buses, and each over the next bus in the next frame."""
        peers = [name for name in self.present if name != receiver]
        return self.buses[(peers.index(sender) + frame) % len(self.buses)]

    def routes(self, sender: str) -> list[list[tuple[str, str]]]:
        """Each receiver with its bus, for each frame until the pattern repeats."""
        return [
            [(name, self.bus(sender, name, frame)) for name in self.present if name != sender]
            for frame in range(len(self.buses))
        ]
