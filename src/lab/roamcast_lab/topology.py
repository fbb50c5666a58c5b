"""Who hears whom: the plan of a lab, with no namespace behind it.

A segment is a radio channel (a number) or a wired LAN (a name). A node has one interface on each
of its segments. Links are directed, so a link may work one way only.
"""

import re
from dataclasses import dataclass
from itertools import count, permutations
from typing import Any, NamedTuple

from .system import LabError

Node = str | int  # the number 3 and the name "3" are the same node
Segment = int | str

MOST_NODES = 254
MOST_SEGMENTS = 256
NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9_]{0,15}")


class Loss(NamedTuple):
    """The share of frames lost, from 0 to 1. Wi-Fi retries only unicast frames."""

    group: float = 0.0
    unicast: float = 0.0


class Link(NamedTuple):
    sender: str
    hearer: str
    segment: Segment


@dataclass(frozen=True)
class Interface:
    node: str
    name: str  # wlan0, wlan1, eth0 ...
    segment: Segment
    port: str  # the far end of its veth
    mac: str
    ipv4: str  # in a /24
    ipv6: str  # in a /64
    link_local: str

    @property
    def is_radio(self) -> bool:
        return isinstance(self.segment, int)


def _check_name(kind: str, name: str) -> None:
    if not NAME.fullmatch(name):
        raise LabError(f"{name[:40]!r} is no name for a {kind}: "
                       "use up to 16 ASCII letters, digits and underscores")


def parse_percentage(text: str) -> float:
    if not re.fullmatch(r"[0-9]{1,3}(\.[0-9]{1,4})?%", text) or float(text[:-1]) > 100:
        raise LabError(f"{text[:40]!r} is no loss: write a percentage from 0% to 100%, as in 2.5%")
    return float(text[:-1]) / 100


class Topology:
    """The methods that add to it return it, so calls can be chained."""

    def __init__(self) -> None:
        self.segments: dict[str, list[Segment]] = {}  # of each node
        self.links: dict[Link, Loss] = {}

    @property
    def nodes(self) -> list[str]:
        return list(self.segments)

    def add_node(self, node: Node, segment: Segment = 0) -> "Topology":
        """Gives a node an interface on a segment. A new radio hears nobody."""
        name = str(node)
        if isinstance(segment, int) and not 0 <= segment < MOST_SEGMENTS:
            raise LabError(f"channel {segment} is not between 0 and {MOST_SEGMENTS - 1}")
        if name not in self.segments:
            _check_name("node", name)
            if len(self.segments) == MOST_NODES:
                raise LabError(f"a lab holds at most {MOST_NODES} nodes")
            for other in self.segments:
                if other.lower() == name.lower():
                    raise LabError(f"the nodes {other!r} and {name!r} differ only in case")
            self.segments[name] = []
        if segment not in self.segments[name]:
            self.segments[name].append(segment)
        return self

    def add_link(self, a: Node, b: Node, loss: Loss = Loss(), *, one_way: bool = False,
                 channel: int = 0) -> "Topology":
        """Lets `b` hear `a`, and `a` hear `b` unless the link is one-way."""
        if str(a) == str(b):
            raise LabError(f"node {str(a)!r} cannot have a link to itself")
        self.add_node(a, channel).add_node(b, channel)
        self.links[Link(str(a), str(b), channel)] = loss
        if not one_way:
            self.links[Link(str(b), str(a), channel)] = loss
        return self

    def add_lan(self, name: str, *nodes: Node) -> "Topology":
        """Wires nodes together. One that has no radio is a plain host."""
        _check_name("LAN", name)
        if name in self._lans():
            raise LabError(f"there is already a LAN {name!r}")
        if len(self._lans()) == MOST_SEGMENTS:
            raise LabError(f"a lab holds at most {MOST_SEGMENTS} LANs")
        for node in nodes:
            self.add_node(node, name)
        for a, b in permutations(dict.fromkeys(map(str, nodes)), 2):
            self.links[Link(a, b, name)] = Loss()
        return self

    def _lans(self) -> list[str]:
        return sorted({s for own in self.segments.values() for s in own if isinstance(s, str)})

    def _numbers(self) -> dict[str, int]:
        """A node that is named by a number keeps it; the others take those left, in order."""
        usable = {str(number): number for number in range(1, MOST_NODES + 1)}
        free = (number for number in count(1) if str(number) not in self.segments)
        return {node: usable.get(node) or next(free) for node in self.segments}

    def interfaces(self) -> list[Interface]:
        """Node N has 10.77.C.N and fd77:C::N on channel C, and 10.78.L.N and fd78:L::N on LAN L."""
        lans = self._lans()
        result = []
        for node, number in self._numbers().items():
            own = self.segments[node]
            channels = sorted(s for s in own if isinstance(s, int))
            places: list[tuple[str, Segment, int, int]] = [
                (f"wlan{i}", channel, 77, channel) for i, channel in enumerate(channels)]
            places += [(f"eth{i}", lan, 78, lans.index(lan))
                       for i, lan in enumerate(lan for lan in lans if lan in own)]
            for name, segment, kind, net in places:
                result.append(Interface(
                    node, name, segment, port=f"n{number}{name}",
                    mac=f"02:{kind}:00:00:{net:02x}:{number:02x}",
                    ipv4=f"10.{kind}.{net}.{number}",
                    ipv6=f"fd{kind}:{net or ''}{':' if net else ''}:{number}",
                    link_local=f"fe80::{kind}:{net}:{number}"))
        return result


def links_to_json(links: dict[Link, Loss]) -> list[Any]:
    return list(links.items())


def links_from_json(rows: list[Any]) -> dict[Link, Loss]:
    return {Link(*link): Loss(*loss) for link, loss in rows}
