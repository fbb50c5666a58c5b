"""The radio medium, as an nftables ruleset.

Every interface is a veth whose far end, its port, lies in the lab's own namespace. A netdev
ingress chain on each port counts what the node transmits, and copies it to the ports in range: a
group-addressed frame to them all, and a unicast frame to its addressee alone. A change of links
is one transaction, so no frame meets half of it.
"""

import json
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import astuple, dataclass

from .topology import Interface, Link, Loss

TABLE = "netdev air"
CONTROL_PORTS = (269, 654)  # RFC 5498 and RFC 3561
ODDS = 1_000_000

# The first match decides a frame's kind.
KINDS = (
    ("control", f"udp dport {{ {', '.join(map(str, CONTROL_PORTS))} }}"),
    ("control", "ip protocol { 253, 254 } ip frag-off & 0x3fff == 0 @nh,160,8 59"),  # ADMR, SRMP
    ("other", "meta protocol arp"),
    ("other", "meta l4proto igmp"),
    ("other", "icmpv6 type { 130-143, 151-153 }"),
    ("unicast_data", "meta pkttype other"),
    ("group_data", ""),
)


@dataclass(frozen=True)
class FrameCount:
    """Frames transmitted, however many nodes heard them. Subtract two counts for an interval."""

    group_data: int = 0
    unicast_data: int = 0
    control: int = 0  # the routing protocols' UDP ports
    other: int = 0  # ARP, IGMP, MLD, and the discovery of neighbors and multicast routers
    octets: int = 0  # of all those, without Ethernet headers

    @property
    def data(self) -> int:
        return self.group_data + self.unicast_data

    @property
    def total(self) -> int:
        return self.data + self.control + self.other

    def __sub__(self, earlier: "FrameCount") -> "FrameCount":
        return FrameCount(*(a - b for a, b in zip(astuple(self), astuple(earlier))))


def attach(interface: Interface, counting: bool) -> list[str]:
    """Commands that put a port on the air, where nobody hears it yet."""
    port = interface.port
    script = [
        f"add table {TABLE}",
        f"add chain {TABLE} {port}_links",
        f"add chain {TABLE} {port} "
        f'{{ type filter hook ingress device "{port}" priority 0; policy drop; }}',
    ]
    if not counting:
        return script + [f"add rule {TABLE} {port} goto {port}_links"]
    for kind, match in KINDS:
        script += [
            f"add counter {TABLE} {port}_{kind}",
            f'add rule {TABLE} {port} {match} counter name "{port}_{kind}" goto {port}_links',
        ]
    return script


def detach(interface: Interface) -> list[str]:
    return [f"flush chain {TABLE} {interface.port}", f"delete chain {TABLE} {interface.port}"]


def _survives(loss: float) -> str:
    return f"numgen random mod {ODDS} < {round((1 - loss) * ODDS)}" if loss else ""


def _port_rules(hearers: list[tuple[Interface, Loss]]) -> list[str]:
    rules = [f'ether daddr {hearer.mac} {_survives(loss.unicast)} fwd to "{hearer.port}"'
             for hearer, loss in hearers]
    rules.append("meta pkttype other drop")
    for position, (hearer, loss) in enumerate(hearers, 1):
        # The last hearer takes the frame itself, which saves a copy.
        verb = "fwd" if position == len(hearers) else "dup"
        rules.append(f'{_survives(loss.group)} {verb} to "{hearer.port}"')
    return rules


def set_links(interfaces: Iterable[Interface], links: dict[Link, Loss]) -> list[str]:
    """Commands that replace all links. Those of an interface not listed are left out."""
    present = {(interface.node, interface.segment): interface for interface in interfaces}
    hearers = defaultdict(list)
    for link, loss in links.items():
        if hearer := present.get((link.hearer, link.segment)):
            hearers[link.sender, link.segment].append((hearer, loss))
    script = []
    for place, interface in present.items():
        chain = f"{TABLE} {interface.port}_links"
        script.append(f"flush chain {chain}")
        script += [f"add rule {chain} {rule}" for rule in _port_rules(hearers[place])]
    return script


def sum_counters(listing: str, interfaces: Iterable[Interface]) -> FrameCount:
    """Adds up these interfaces' part of `nft --json list counters`."""
    ports = {interface.port for interface in interfaces}
    sums: dict[str, int] = defaultdict(int)
    for counter in (item["counter"] for item in json.loads(listing)["nftables"]
                    if "counter" in item):
        port, _, kind = counter["name"].partition("_")
        if port in ports:
            sums[kind] += counter["packets"]
            sums["octets"] += counter["bytes"]
    return FrameCount(**sums)
