"""Real daemons in one tree with the node that was written from the MAODV draft alone."""

import json
import os
import subprocess
from pathlib import Path

import pytest

from harness import assert_exactly_once, wait_for, wait_for_delivery
from roamcast_lab.shapes import chain

GROUP = "239.1.1.1"  # the only one that the foreign node serves
# A stream of this length outlasts a group hello interval, and every timeout of a link.
STREAM = {"count": 120, "rate": 20}

# An emulated machine cannot keep the foreign node's fixed timeouts.
pytestmark = pytest.mark.forwarding("bpf", "user")


@pytest.fixture(scope="session")
def foreign_program(programs):
    """It is not installed, and lies in the folder of the build that made the prefix."""
    default = Path(os.environ["ROAMCAST_PREFIX"]).resolve().parent / "tests/foreign-node"
    path = Path(os.environ.get("FOREIGN_NODE", default))
    if not path.exists():
        pytest.fail(f"there is no {path}: run `make tests/foreign-node`, or set FOREIGN_NODE",
                    pytrace=False)
    return path


class MixedChain:
    """Three nodes, of which one is foreign. Its side is tests/unit/maodv/draft/linux_host.c."""

    def __init__(self, mesh, program, foreign):
        self.mesh = mesh
        self.foreign = foreign
        self.receivers = {}
        mesh.start(nodes={1, 2, 3} - {foreign})
        self._process = mesh.spawn(foreign, program, "wlan0", mesh.address(foreign),
                                   stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        self.ask("state")

    def ask(self, command):
        print(command, file=self._process.stdin, flush=True)
        answer = self._process.stdout.readline()
        assert answer, "the foreign node has ended"
        return json.loads(answer)

    def _device(self, node):
        return "draft0" if node == self.foreign else "wlan0"

    def join(self, node):
        self.receivers[node] = self.mesh.receiver(node, GROUP, interface=self._device(node))
        if node == self.foreign:
            self.ask("join")

    def leave(self, node):
        self.receivers.pop(node).close()
        if node == self.foreign:
            self.ask("leave")

    def view(self, key):
        """Each node's "leader" or "upstream", where 0 is none."""
        def of(node):
            if node == self.foreign:
                return self.ask("state")[key]
            address = self.mesh.group(node, GROUP).get(key)
            return int(self.mesh.node_at(address)) if address else 0

        return [of(node) for node in (1, 2, 3)]

    def wait_for(self, key, expected):
        __tracebackhide__ = True
        wait_for(lambda: self.view(key) == expected,
                 lambda: f"each node's {key} to be {expected}, not {self.view(key)}")

    def assert_ends_share_a_tree(self, leader):
        self.wait_for("upstream", [0, 1, 2] if leader == 1 else [2, 3, 0])
        self.wait_for("leader", [leader] * 3)
        for source, member in ((1, 3), (3, 1)):
            sender = self.mesh.sender(source, GROUP, interface=self._device(source))
            wait_for_delivery(sender, [self.receivers[member]])
            assert_exactly_once(sender, [self.receivers[member]], **STREAM)


@pytest.mark.parametrize("foreign, leader", [
    pytest.param(1, 3, id="member-lower"), pytest.param(3, 1, id="member-higher"),
    pytest.param(2, 3, id="relay-lower"), pytest.param(2, 1, id="relay-higher"),
    pytest.param(1, 1, id="leader-lower"), pytest.param(3, 3, id="leader-higher")])
def test_foreign_node_shares_a_tree(make_mesh, foreign_program, foreign, leader):
    nodes = MixedChain(make_mesh(chain(3)), foreign_program, foreign)
    member = 4 - leader
    nodes.join(leader)
    wait_for(lambda: nodes.view("leader")[leader - 1] == leader, "a leader")
    nodes.join(member)
    nodes.assert_ends_share_a_tree(leader)
    assert nodes.ask("state")["searches"] == (foreign != 2)
    assert not any(nodes.mesh.counter(node, "maodv_repairs") for node in nodes.mesh.daemons)
    nodes.leave(member)
    nodes.wait_for("upstream", [0, 0, 0])


@pytest.mark.parametrize("foreign", [1, 3], ids=["lower", "higher"])
def test_foreign_leader_merges_with_ours(make_mesh, foreign_program, foreign):
    mesh = make_mesh(chain(3))
    mesh.cut(foreign, 2)
    nodes = MixedChain(mesh, foreign_program, foreign)
    nodes.join(1)
    nodes.join(3)
    nodes.wait_for("leader", [1, 0, 3])
    mesh.restore(foreign, 2)
    nodes.assert_ends_share_a_tree(3)
