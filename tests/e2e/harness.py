"""Real daemons on a lab, for tests. The `make_mesh` fixture makes a Mesh:

    def test_stream_crosses_a_chain(make_mesh):
        mesh = make_mesh(chain(3))
        mesh.start()
        receiver = mesh.receiver(3, "239.1.2.3")
        sender = mesh.sender(1, "239.1.2.3")
        wait_for_delivery(sender, [receiver])
        assert_exactly_once(sender, [receiver])

Timeouts only bound a failure, so they are generous. ROAMCAST_PATIENCE multiplies them all, for
emulated machines.
"""

import os
import re
import signal
import subprocess
import time
from contextlib import ExitStack, closing
from pathlib import Path

import pytest

from roamcast_lab.capture import Capture
from roamcast_lab.daemon import Daemon, has_key, tree_links, wait_until_ready
from roamcast_lab.lab import Lab
from roamcast_lab.system import poll
from roamcast_lab.traffic import Batch, Receiver, Sender

SOURCE = Path(__file__).resolve().parents[2]
PATIENCE = float(os.environ.get("ROAMCAST_PATIENCE", 1))
SANITIZER_REPORT = re.compile(r"ERROR: \w+Sanitizer|runtime error:")
LOG_LINES_SHOWN = 40
# The commits of the earlier releases, which scripts/test builds.
RELEASES = FIRST_RELEASE, SECOND_RELEASE = "780dd60", "f575a40"


def wait_for(condition, what, timeout=40):
    """Returns the first true answer of `condition`. `what` is a text, or a function giving one."""
    __tracebackhide__ = True
    answer = poll(condition, timeout * PATIENCE)
    if not answer:
        pytest.fail(f"waited {timeout * PATIENCE:g} s for {what() if callable(what) else what}")
    return answer


def wait_for_delivery(sender, receivers, timeout=40, run=5, rate=25):
    """Sends until `run` datagrams in a row have reached every receiver, so a route stands."""
    __tracebackhide__ = True

    def unreached():
        return [r.node for r in receivers if r.tally(latest).missing]

    def probe():
        nonlocal latest
        sender.send(run + 1, rate)
        # The last one is not asked for: it may still be on its way.
        latest = Batch(sender.identity, range(sender.sent - run - 1, sender.sent - 1))
        return not unreached()

    latest = sender.since(sender.sent)
    wait_for(probe, lambda: f"{sender.group} to get from {sender.node} to {unreached()}", timeout)


def assert_delivered(batch, receivers, timeout=10):
    """Every receiver gets every datagram of a batch, intact, and none of them twice."""
    __tracebackhide__ = True
    assert len(batch) and receivers, "nothing to check"

    def losses():
        return {r.node: tally.missing for r in receivers if (tally := r.tally(batch)).missing}

    wait_for(lambda: not losses(), lambda: f"{batch.numbers}; missing by node: {losses()}", timeout)
    duplicates = {r.node: r.tally(batch).duplicates for r in receivers}
    assert not any(duplicates.values()), f"duplicates by node: {duplicates}"
    assert not any(r.foreign() for r in receivers), "damaged datagrams arrived"


def wait_for_share(sender, receiver, share, count=500, rate=100, size=None, timeout=60):
    """Sends batches until one arrives by that share, and returns it. No datagram may come twice.

    Links lose frames by chance and routes take time to learn them, so one batch proves little.
    """
    __tracebackhide__ = True
    shares = []

    def try_batch():
        batch = sender.send(count, rate, size)
        poll(lambda: not receiver.tally(batch).missing, 2.5)
        tally = receiver.tally(batch)
        assert not tally.duplicates and not receiver.foreign()
        shares.append(tally.received / count)
        return shares[-1] >= share and batch

    return wait_for(try_batch, lambda: f"a share of {share}; batches had {shares}", timeout)


def assert_exactly_once(sender, receivers, count=50, rate=100, size=None):
    """Sends a batch and returns it, having checked that all of it arrives once everywhere."""
    __tracebackhide__ = True
    batch = sender.send(count, rate, size)
    assert_delivered(batch, receivers)
    return batch


class Mesh(Lab):
    """A lab with daemons. All that it hands out is closed when the test ends."""

    def __init__(self, topology, programs, forwarding):
        super().__init__(topology)
        self.programs = programs
        self.forwarding = forwarding
        self.daemons = {}  # every one that was ever started, by node
        self._running = set()
        self._resources = ExitStack()

    def daemon(self, node):
        return self.daemons[str(node)]

    def install(self, programs, nodes):
        """Makes these nodes run another installation's programs, from their next start."""
        for node in nodes:
            if str(node) not in self.daemons:
                self.configure(node, "")
            self.daemon(node).programs = programs

    def configure(self, node, config):
        """Writes a node's file, adding `forwarding` and `interfaces` unless `config` has them."""
        if not has_key(config, "forwarding"):
            config += f'\nforwarding = "{self.forwarding}";'
        if str(node) not in self.daemons:
            self.daemons[str(node)] = Daemon(self, node, self.programs)
        self.daemon(node).configure(config)

    def start(self, config=None, nodes=None, *, arguments=None, wrapper=()):
        """Starts daemons, by default on every node with a radio, and waits until they answer.

        With no `config`, a node keeps the one it had. `arguments` replaces `-f FILE`, and
        `wrapper` goes before the program's name.
        """
        nodes = self.routers if nodes is None else [str(node) for node in nodes]
        for node in nodes:
            assert node not in self._running, f"node {node} has a daemon already"
            if config is not None or node not in self.daemons:
                self.configure(node, config or "")
            self.daemon(node).start(arguments, wrapper)
            self._running.add(node)
        wait_until_ready(map(self.daemon, nodes), 60 * PATIENCE)

    def stop(self, node):
        """Ends a daemon with SIGTERM, and checks that it exits cleanly."""
        self._running.remove(str(node))
        assert self.daemon(node).stop(timeout=30 * PATIENCE) == 0

    def kill(self, node):
        self._running.remove(str(node))
        assert self.daemon(node).stop(signal.SIGKILL) == -signal.SIGKILL

    def ctl(self, node, command, *arguments):
        """roamcastctl's JSON, parsed. For text and exit codes, use daemon(node).run_ctl()."""
        return self.daemon(node).ctl(*command.split(), *arguments)

    def counter(self, node, name):
        return self.ctl(node, "counters")[name]

    def group(self, node, address):
        return self.daemon(node).group(address)

    def tree(self, group, nodes=None):
        """{node: upstream} if the nodes, or all running, agree on one tree; otherwise None."""
        nodes = self._running if nodes is None else map(str, nodes)
        return tree_links(self, {node: self.group(node, group) for node in nodes})

    def sender(self, node, group, **options):
        """Options: port, ttl, size, interface."""
        return self._resources.enter_context(closing(Sender(self, node, group, **options)))

    def receiver(self, node, group, **options):
        """Options: port, sources, interface. Its close() leaves the group."""
        return self._resources.enter_context(closing(Receiver(self, node, group, **options)))

    def receivers(self, nodes, group, **options):
        return [self.receiver(node, group, **options) for node in nodes]

    def capture(self, *nodes):
        return self._resources.enter_context(closing(Capture(self, *nodes)))

    def spawn(self, node, *arguments, **options):
        process = self._resources.enter_context(super().spawn(node, *arguments, **options))
        self._resources.callback(process.kill)
        return process

    def wait_for_join(self, node, group):
        """Waits until some program on the node has joined the group."""
        wait_for(lambda: group in self.run(node, "ip", "maddress").stdout.split(),
                 f"a program on node {node} to join {group}")

    def logs(self):
        """The end of each daemon's log."""
        return "".join(
            f"[{node}] {line}\n" for node, daemon in self.daemons.items()
            if daemon.log_file.exists() for line in daemon.log().splitlines()[-LOG_LINES_SHOWN:])

    def states(self):
        """What each daemon says of its groups, and its counters that are not zero."""
        lines = []
        for node in (node for node in self.nodes if node in self._running):
            try:
                counters = {name: n for name, n in self.ctl(node, "counters").items() if n}
                lines.append(f"[{node}] {self.ctl(node, 'groups')}\n[{node}] {counters}")
            except Exception as error:
                lines.append(f"[{node}] {error}")
        return "\n".join(lines)

    def end_daemons(self):
        """Stops those still running, and returns a text for each that crashed or ended badly."""
        faults = {}
        for node in self._running:
            process = self.daemon(node).process
            if process.poll() is not None:
                faults[node] = f"ended by itself with status {process.returncode}"
            process.send_signal(signal.SIGCONT)
            process.terminate()
        for node in self._running - set(faults):
            try:
                if status := self.daemon(node).process.wait(30 * PATIENCE):
                    faults[node] = f"answered SIGTERM with status {status}"
            except subprocess.TimeoutExpired:
                faults[node] = "ignored SIGTERM"
        self._running.clear()
        for node, daemon in self.daemons.items():
            if daemon.log_file.exists() and SANITIZER_REPORT.search(daemon.log()):
                faults.setdefault(node, "has a sanitizer's report")
        return [f"roamcastd on node {node} {fault}:\n{self.daemon(node).log()[-6000:]}"
                for node, fault in faults.items()]

    def down(self):
        try:
            self._resources.close()
        finally:
            super().down()


def stream_across(make_mesh, topology, config, group, source, members, **options):
    """Starts a mesh and waits until a stream flows. Returns it, the sender and the receivers."""
    __tracebackhide__ = True
    mesh = make_mesh(topology)
    mesh.start(config)
    receivers = mesh.receivers(members, group)
    sender = mesh.sender(source, group, **options)
    wait_for_delivery(sender, receivers)
    return mesh, sender, receivers


def wait_for_silence(mesh, kind, quiet_s, action=lambda: None, timeout=60):
    """Waits until frames of a kind, such as "control", pause for that long while `action` runs."""
    __tracebackhide__ = True

    def is_silent():
        before, end = mesh.frames(), time.monotonic() + quiet_s
        action()
        time.sleep(max(0, end - time.monotonic()))
        return not getattr(mesh.frames() - before, kind)

    wait_for(is_silent, f"{quiet_s} s without {kind} frames", timeout)


def tshark(pcap, *arguments):
    return subprocess.run(["tshark", "-n", "-r", pcap, *arguments], check=True, text=True,
                          capture_output=True).stdout


def run(program, *arguments, **options):
    return subprocess.run([program, *map(str, arguments)], capture_output=True, text=True,
                          timeout=120, **options)
