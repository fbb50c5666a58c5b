"""A running lab: its namespaces, its links and the programs on its nodes.

The lab NAME owns the namespaces roamcast.NAME (the air) and roamcast.NAME.NODE, and the folder
/run/roamcast-lab/NAME. It changes nothing else on the host, so any number can run at once.
"""

import fcntl
import json
import os
import re
import secrets
import shutil
import subprocess
from collections.abc import Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import Any

from . import air, system
from .system import LabError
from .topology import (Interface, Link, Loss, Node, Segment, Topology, links_from_json,
                       links_to_json)

LABS = Path("/run/roamcast-lab")
CARRIER_TIMEOUT_S = 60

# A new namespace inherits the host's IPv4 settings, and a lab should be the same on every host.
NODE_SYSCTLS = {
    "net/ipv4/ip_forward": 0,
    "net/ipv4/conf/all/rp_filter": 0,
    "net/ipv4/conf/default/rp_filter": 0,
    "net/ipv6/conf/default/accept_dad": 0,
    "net/ipv6/conf/default/addr_gen_mode": 1,
    "net/ipv6/conf/default/router_solicitations": 0,
}
AIR_SYSCTLS = {"net/ipv6/conf/default/disable_ipv6": 1}


def _directory(name: str) -> Path:
    if not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_-]{0,31}", name):
        raise LabError(f"{name!r} is no name for a lab: use up to 32 letters, digits, '-' and '_'")
    return LABS / name


def _existing_directory(name: str) -> Path:
    if not _directory(name).is_dir():
        raise LabError(f"no lab called {name!r} is up")
    return _directory(name)


def remove(name: str) -> None:
    """Ends a lab's processes and removes all of it, even if it was only half built."""
    directory = _existing_directory(name)
    with system.uninterrupted():
        namespaces = [path.name for pattern in (f"roamcast.{name}", f"roamcast.{name}.*")
                      for path in system.NAMESPACES.glob(pattern)]
        if namespaces:
            system.end_processes(namespaces)
            system.run_tool("ip", "-force", "-batch", "-",
                            script=(f"netns delete {namespace}" for namespace in namespaces))
        shutil.rmtree(directory)


class Lab:
    """Use it in a `with` statement, or call up() and down(). With no name it picks its own."""

    def __init__(self, topology: Topology, name: str | None = None, counting: bool = True) -> None:
        self.topology = topology
        self.name = name or f"{os.getpid()}-{secrets.token_hex(3)}"
        self.directory = _directory(self.name)
        self.links = dict(topology.links)
        self._counting = counting
        self._interfaces = topology.interfaces()
        self._unplugged: set[Interface] = set()
        self._air = f"roamcast.{self.name}"
        self._open_changes = 0

    @classmethod
    @contextmanager
    def find(cls, name: str) -> Iterator["Lab"]:
        """The lab that another process brought up, locked against others who would change it."""
        directory = _existing_directory(name)
        with open(directory / "lock", "w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            try:
                state = json.loads((directory / "state.json").read_text())
            except FileNotFoundError:
                raise LabError(f"the lab {name!r} is only half built: take it down") from None
            topology = Topology()
            topology.segments = state["segments"]
            topology.links = links_from_json(state["planned_links"])
            lab = cls(topology, name)
            lab.links = links_from_json(state["links"])
            yield lab

    def __enter__(self) -> "Lab":
        self.up()
        return self

    def __exit__(self, *exception: object) -> None:
        self.down()

    def up(self) -> None:
        system.require_privileges()
        try:
            self.directory.mkdir(parents=True)
        except FileExistsError:
            raise LabError(f"a lab called {self.name!r} is already up") from None
        try:
            self._make_namespaces()
            self._plug(self._interfaces)
        except BaseException:
            self.down()
            raise

    def down(self) -> None:
        remove(self.name)

    def _make_namespaces(self) -> None:
        sysctls = {self._air: AIR_SYSCTLS} | {self.namespace(n): NODE_SYSCTLS for n in self.nodes}
        system.run_tool("ip", "-batch", "-", script=(f"netns add {name}" for name in sysctls))
        for namespace, settings in sysctls.items():
            with system.inside(namespace):
                system.set_sysctls(settings)
        for node in self.nodes:
            self.run_directory(node).mkdir(parents=True)

    def _plug(self, interfaces: list[Interface]) -> None:
        # A port and its peer must differ in index, or the kernel is slow to notice the carrier.
        with self.inside_air():
            system.run_tool("ip", "-batch", "-", script=(
                f"link add {i.port} index {1000 + self._interfaces.index(i)} up type veth "
                f"peer name {i.name} address {i.mac} netns {self.namespace(i.node)}"
                for i in interfaces))
        for node in dict.fromkeys(interface.node for interface in interfaces):
            script = ["link set lo up"]
            for i in (i for i in interfaces if i.node == node):
                script += [f"link set {i.name} up",
                           f"address add {i.ipv4}/24 broadcast + dev {i.name}",
                           f"address add {i.link_local}/64 dev {i.name} nodad",
                           f"address add {i.ipv6}/64 dev {i.name} nodad"]
                if i.name == "eth0" and node not in self.routers:
                    script += ["route add 0.0.0.0/0 dev eth0", "route add ::/0 dev eth0"]
            with self.inside(node):
                system.run_tool("ip", "-batch", "-", script=script)
        self._apply(line for i in interfaces for line in air.attach(i, self._counting))
        if not system.poll(lambda: self._have_carrier(interfaces), CARRIER_TIMEOUT_S):
            raise LabError(f"the kernel has not brought the links up in {CARRIER_TIMEOUT_S} s")

    def _have_carrier(self, interfaces: list[Interface]) -> bool:
        """A port drops its frames until a kernel worker has noticed the carrier."""
        with self.inside_air():
            ports = json.loads(system.run_tool("ip", "-json", "link", "show"))
        return {i.port for i in interfaces} <= {
            port["ifname"] for port in ports if port["operstate"] == "UP"}

    def _apply(self, first: Iterable[str] = ()) -> None:
        present = (i for i in self._interfaces if i not in self._unplugged)
        with self.inside_air():
            system.run_tool("nft", "-f", "-", script=[*first, *air.set_links(present, self.links)])
        draft = self.directory / "state.new"
        draft.write_text(json.dumps({"segments": self.topology.segments,
                                     "planned_links": links_to_json(self.topology.links),
                                     "links": links_to_json(self.links)}))
        draft.replace(self.directory / "state.json")

    # Nodes

    @property
    def nodes(self) -> list[str]:
        return self.topology.nodes

    @property
    def routers(self) -> list[str]:
        """The nodes that have a radio. The rest are plain hosts."""
        return list(dict.fromkeys(i.node for i in self._interfaces if i.is_radio))

    def _known(self, node: Node) -> str:
        if str(node) not in self.topology.segments:
            raise LabError(f"there is no node {str(node)!r}; the lab has {', '.join(self.nodes)}")
        return str(node)

    def namespace(self, node: Node) -> str:
        return f"{self._air}.{self._known(node)}"

    def run_directory(self, node: Node) -> Path:
        """A folder of the node's own, which `roamcast-lab exec` shows as /run."""
        return self.directory / "nodes" / self._known(node)

    def interfaces(self, *nodes: Node) -> list[Interface]:
        """Those of the given nodes, or of all."""
        names = {self._known(node) for node in nodes}
        return [i for i in self._interfaces if i.node in names or not names]

    def interface(self, node: Node, name: str | None = None) -> Interface:
        """The named interface, or the node's first."""
        for interface in self.interfaces(node):
            if name in (None, interface.name):
                return interface
        raise LabError(f"node {node} has no interface {name!r}")

    def address(self, node: Node, version: int = 4) -> str:
        interface = self.interface(node)
        return interface.ipv4 if version == 4 else interface.ipv6

    def node_at(self, address: str) -> str:
        for interface in self._interfaces:
            if address in (interface.ipv4, interface.ipv6, interface.link_local, interface.mac):
                return interface.node
        raise LabError(f"no node has the address {address}")

    def unplug(self, node: Node, name: str | None = None) -> None:
        """Removes an interface, as when a USB adapter is pulled out."""
        interface = self.interface(node, name)
        self._unplugged.add(interface)
        self._apply(air.detach(interface))
        with self.inside_air():
            system.run_tool("ip", "link", "delete", interface.port)

    def plug(self, node: Node, name: str | None = None) -> None:
        """Brings an unplugged interface back, with its old addresses and a new index."""
        interface = self.interface(node, name)
        self._unplugged.remove(interface)
        self._plug([interface])

    # Programs

    def inside(self, node: Node) -> AbstractContextManager[None]:
        """Sockets that this thread opens meanwhile belong to the node, and stay so."""
        return system.inside(self.namespace(node))

    def inside_air(self) -> AbstractContextManager[None]:
        return system.inside(self._air)

    def command(self, node: Node, arguments: Sequence[object]) -> list[str]:
        """A command line that runs `arguments` on a node, in one and the same process."""
        return [system.find_tool("ip"), "netns", "exec", self.namespace(node),
                *map(str, arguments)]

    def spawn(self, node: Node, *arguments: object, **options: Any) -> "subprocess.Popen[str]":
        """Starts a program, with Popen's options. It ends with the lab at the latest."""
        options.setdefault("stdin", subprocess.DEVNULL)
        return subprocess.Popen(self.command(node, arguments), text=True, **options)

    def run(self, node: Node, *arguments: object, check: bool = True, stdin: str = "",
            timeout: float = 120) -> "subprocess.CompletedProcess[str]":
        result = subprocess.run(self.command(node, arguments), input=stdin, text=True,
                                capture_output=True, timeout=timeout)
        if check and result.returncode:
            raise LabError(f"'{' '.join(map(str, arguments))}' failed on node {node} "
                           f"with status {result.returncode}: {result.stdout}{result.stderr}")
        return result

    # Links

    @contextmanager
    def changes(self) -> Iterator[None]:
        """Gathers changes of links, and makes them all at one instant at the end."""
        self._open_changes += 1
        try:
            yield
        finally:
            self._open_changes -= 1
        if not self._open_changes:
            self._apply()

    def _between(self, a: Node, b: Node, one_way: bool, segment: Segment | None,
                 among: dict[Link, Loss] | None) -> list[Link]:
        a, b = self._known(a), self._known(b)
        shared = [s for s in self.topology.segments[a]
                  if s in self.topology.segments[b] and segment in (None, s) and a != b]
        links = [Link(a, b, s) for s in shared] + [Link(b, a, s) for s in shared if not one_way]
        links = [link for link in links if among is None or link in among]
        if not links:
            raise LabError(f"nodes {a} and {b} have no such "
                           f"{'channel in common' if among is None else 'link'}")
        return links

    def connect(self, a: Node, b: Node, loss: Loss = Loss(), *, one_way: bool = False,
                segment: Segment | None = None) -> None:
        """Brings `b` into the range of `a`, and back unless one-way, whatever the plan says."""
        with self.changes():
            self.links.update(dict.fromkeys(self._between(a, b, one_way, segment, None), loss))

    def cut(self, a: Node, b: Node, *, one_way: bool = False,
            segment: Segment | None = None) -> None:
        with self.changes():
            for link in self._between(a, b, one_way, segment, self.topology.links | self.links):
                self.links.pop(link, None)

    def degrade(self, a: Node, b: Node, loss: Loss, *, one_way: bool = False,
                segment: Segment | None = None) -> None:
        with self.changes():
            for link in self._between(a, b, one_way, segment, self.links):
                self.links[link] = loss

    def restore(self, a: Node, b: Node, *, one_way: bool = False,
                segment: Segment | None = None) -> None:
        """Makes a link what the topology says."""
        with self.changes():
            for link in self._between(a, b, one_way, segment, self.topology.links):
                self.links[link] = self.topology.links[link]

    def split(self, side: Iterable[Node]) -> None:
        """Cuts every link between these nodes and the rest."""
        names = {self._known(node) for node in side}
        with self.changes():
            self.links = {link: loss for link, loss in self.links.items()
                          if (link.sender in names) == (link.hearer in names)}

    def restore_all(self) -> None:
        with self.changes():
            self.links = dict(self.topology.links)

    def frames(self, *nodes: Node, segment: Segment | None = None) -> air.FrameCount:
        """What these nodes, or all, have transmitted so far: by radio, or on one segment."""
        if not self._counting:
            raise LabError("this lab counts no frames")
        with self.inside_air():
            listing = system.run_tool("nft", "--json", "list", "counters")
        return air.sum_counters(listing, (
            i for i in self.interfaces(*nodes)
            if (i.is_radio if segment is None else i.segment == segment)))
