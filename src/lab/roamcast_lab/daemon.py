"""A roamcastd on a node of a lab, with its own configuration, control socket and log."""

import json
import os
import re
import select
import signal
import socket
import struct
import subprocess
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .lab import Lab
from .system import LabError, poll
from .topology import Node

# roamcastctl's default, as a path below /run.
SOCKET = "roamcastd.sock"


@dataclass(frozen=True)
class Programs:
    """The folders of one installation."""

    bindir: Path
    sbindir: Path

    @classmethod
    def under(cls, prefix: Path) -> "Programs":
        return cls(prefix / "bin", prefix / "sbin")

    def find(self, name: str) -> Path:
        for folder in (self.sbindir, self.bindir):
            if (folder / name).is_file():
                return folder / name
        raise LabError(f"{name} is installed in neither {self.sbindir} nor {self.bindir}")


def has_key(config: str, key: str) -> bool:
    """Whether a configuration's text sets `key`."""
    return bool(re.search(rf"^[^#\n]*\b{key}\s*[=:]", config, re.MULTILINE))


class Daemon:
    def __init__(self, lab: Lab, node: Node, programs: Programs) -> None:
        self.node = str(node)
        self.socket = lab.run_directory(node) / SOCKET
        self.config_file = lab.run_directory(node) / "roamcast.conf"
        self.log_file = lab.run_directory(node) / "roamcastd.log"
        self.programs = programs  # may be replaced between two starts, as by an upgrade
        self._lab = lab
        self._process: subprocess.Popen[str] | None = None

    @property
    def process(self) -> "subprocess.Popen[str]":
        if not self._process:
            raise LabError(f"no daemon was started on node {self.node}")
        return self._process

    def configure(self, config: str) -> None:
        """Writes the file. Unless it lists interfaces, radios are `mesh` and wires are `lan`."""
        if not has_key(config, "interfaces"):
            config += "\ninterfaces = ( " + ", ".join(
                f'{{ name = "{i.name}"; role = "{"mesh" if i.is_radio else "lan"}"; }}'
                for i in self._lab.interfaces(self.node)) + " );\n"
        self.config_file.write_text(config)

    def start(self, arguments: Sequence[object] | None = None,
              wrapper: Sequence[object] = ()) -> None:
        """Starts it on its file, or with these arguments, and does not wait for it."""
        if arguments is None:
            arguments = ["-f", self.config_file]
        self.socket.parent.mkdir(exist_ok=True)
        with self.log_file.open("a") as log:
            self._process = self._lab.spawn(
                self.node, *wrapper, self.programs.find("roamcastd"), "-s", self.socket,
                *arguments, stdout=log, stderr=log, start_new_session=True)

    def is_ready(self) -> bool:
        if self.process.poll() is not None:
            raise LabError(f"roamcastd ended on node {self.node} with status "
                           f"{self.process.returncode}:\n{self.log().rstrip()}")
        with socket.socket(socket.AF_UNIX) as probe:
            if probe.connect_ex(str(self.socket)):
                return False
        return self.run_ctl("status").returncode == 0

    def stop(self, number: int = signal.SIGTERM, timeout: float = 30) -> int:
        """Signals it, waits for its end and returns its status."""
        self.process.send_signal(number)
        try:
            return self.process.wait(timeout)
        except subprocess.TimeoutExpired:
            self.process.kill()
            self.process.wait()
            raise LabError(f"roamcastd on node {self.node} ignored signal {number}") from None

    def find_pid(self) -> int | None:
        """The process that listens on the node's socket, whoever started it."""
        with socket.socket(socket.AF_UNIX) as probe:
            probe.settimeout(10)
            try:
                probe.connect(str(self.socket))
            except (FileNotFoundError, ConnectionRefusedError):
                return None
            credentials = probe.getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED, 12)
        return int(struct.unpack("3i", credentials)[0])

    def stop_found(self, timeout: float = 30) -> None:
        """Ends a daemon that another process started, and waits for its end."""
        pid = self.find_pid()
        if not pid:
            raise LabError(f"no daemon runs on node {self.node}")
        with open(os.pidfd_open(pid), "rb") as process:
            signal.pidfd_send_signal(process.fileno(), signal.SIGTERM)
            if not select.select([process], [], [], timeout)[0]:
                raise LabError(f"roamcastd on node {self.node} ignored SIGTERM")

    def log(self) -> str:
        return self.log_file.read_text(errors="replace")

    def run_ctl(self, *arguments: object,
                programs: Programs | None = None) -> "subprocess.CompletedProcess[str]":
        """Runs the roamcastctl of the daemon's own installation, or that of `programs`."""
        command = [(programs or self.programs).find("roamcastctl"), "-s", self.socket, *arguments]
        with self._lab.inside(self.node):
            return subprocess.run(list(map(str, command)), capture_output=True, text=True,
                                  timeout=120)

    def ctl(self, *arguments: object) -> Any:
        """roamcastctl's answer, parsed from JSON."""
        result = self.run_ctl("-j", *arguments)
        if result.returncode:
            raise LabError(f"roamcastctl failed on node {self.node}: {result.stderr.strip()}")
        return json.loads(result.stdout) if result.stdout.strip() else None

    def group(self, address: str) -> dict[str, Any]:
        """The group's row of `groups`, which is empty if there is none."""
        return next((row for row in self.ctl("groups") if row["group"] == address), {})


def wait_until_ready(daemons: Iterable[Daemon], timeout: float = 60) -> None:
    for daemon in daemons:
        if not poll(daemon.is_ready, timeout):
            raise LabError(f"roamcastd does not answer on node {daemon.node}:\n{daemon.log()}")


def start_everywhere(lab: Lab, programs: Programs, config: str = "") -> dict[str, Daemon]:
    """Starts a daemon on each node that has a radio, and waits until all answer."""
    daemons = {node: Daemon(lab, node, programs) for node in lab.routers}
    for daemon in daemons.values():
        daemon.configure(config)
        daemon.start()
    wait_until_ready(daemons.values())
    return daemons


def tree_links(lab: Lab, rows: dict[str, dict[str, Any]]) -> dict[str, str] | None:
    """Each node's upstream, if the nodes' rows of `groups` agree on one tree with one leader."""
    tree = {node: row for node, row in rows.items()
            if row.get("role") in ("leader", "member", "router")}
    leaders = [node for node, row in tree.items() if row["role"] == "leader"]
    upstream = {node: lab.node_at(row["upstream"]) for node, row in tree.items() if row["upstream"]}
    downstream = {(lab.node_at(child), node) for node, row in tree.items()
                  for child in row["downstream"]}
    if len(leaders) != 1 or set(upstream.items()) != downstream:
        return None
    reached = list(leaders)
    for node in reached:
        reached += [child for child in upstream if upstream[child] == node and child not in reached]
    agreed = all(row["leader"] and lab.node_at(row["leader"]) == leaders[0]
                 for row in tree.values())
    return upstream if agreed and len(reached) == len(tree) else None
