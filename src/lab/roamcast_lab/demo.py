"""A stream crosses a mesh of real daemons, a link breaks, and the tree mends itself."""

import time
from collections.abc import Callable
from contextlib import ExitStack, closing
from typing import TypeVar

from . import shapes
from .daemon import Daemon, Programs, start_everywhere, tree_links
from .lab import Lab
from .system import LabError, poll
from .traffic import Batch, Receiver, Sender

T = TypeVar("T")

SIDE = 5
GROUP = "239.1.2.3"
SENDER = "1"
LISTENERS = ("5", "18", "21", "25")
RATE = 50
LEARNING_S = 4  # a link that is not measured yet gets more tries before it counts as broken
MEASURED_S = 3
PATIENCE_S = 60


def draw_tree(upstream: dict[str, str], members: set[str]) -> str:
    """The grid, with a stroke for each link of the tree."""
    canvas = [[" "] * (8 * SIDE) for _ in range(2 * SIDE - 1)]
    on_tree = {*upstream, *upstream.values()}
    for index in range(SIDE * SIDE):
        node, (row, column) = str(index + 1), divmod(index, SIDE)
        label = f"[{node}]" if node in members else node if node in on_tree else "."
        if node in on_tree and node not in upstream:
            label += "*"
        canvas[2 * row][8 * column:8 * column + 5] = label.center(5)
    for link in upstream.items():
        (row, column), (row2, column2) = sorted(divmod(int(node) - 1, SIDE) for node in link)
        line, middle = canvas[row + row2], 4 * (column + column2) + 2
        if row == row2:
            line[middle - 1:middle + 2] = "---"
        elif column == column2:
            line[middle] = "|"
        else:
            line[middle] = "X" if line[middle] != " " else "\\" if column < column2 else "/"
    return "\n".join(("    " + "".join(line)).rstrip() for line in canvas)


def _expect(condition: Callable[[], T | None], what: str) -> T:
    answer = poll(condition, PATIENCE_S)
    if not answer:
        raise LabError(f"waited {PATIENCE_S} s in vain for {what}")
    return answer


class _Demo:
    def __init__(self, lab: Lab, daemons: dict[str, Daemon], stack: ExitStack) -> None:
        self.lab = lab
        self.daemons = daemons
        self.members = {SENDER, *LISTENERS}
        stack.enter_context(closing(Receiver(lab, SENDER, GROUP)))
        self.receivers = [stack.enter_context(closing(Receiver(lab, node, GROUP)))
                          for node in LISTENERS]
        self.sender = stack.enter_context(closing(Sender(lab, SENDER, GROUP)))

    def _whole_tree(self) -> dict[str, str] | None:
        tree = tree_links(self.lab, {node: d.group(GROUP) for node, d in self.daemons.items()})
        in_range = {(link.sender, link.hearer) for link in self.lab.links}
        if tree and self.members <= {*tree, *tree.values()} and in_range.issuperset(tree.items()):
            return tree
        return None

    def _wait_for_stream(self) -> None:
        first = self.sender.sent
        _expect(lambda: all(r.datagrams(self.sender.since(first)) for r in self.receivers),
                "the stream to reach every member")

    def _show_tree(self) -> dict[str, str]:
        tree = _expect(self._whole_tree, "one tree that spans the members")
        print(f"\n{draw_tree(tree, self.members)}\n")
        return tree

    def _report(self, batch: Batch) -> None:
        for receiver in self.receivers:
            tally = receiver.tally(batch)
            print(f"    node {receiver.node:>2} received {tally.received} of {len(batch)}, "
                  f"{tally.duplicates} duplicates, longest gap {tally.longest_gap * 1000:.0f} ms")

    def form(self) -> dict[str, str]:
        print(f"Node {SENDER} sends {RATE} datagrams a second to {GROUP} from an ordinary socket.\n"
              f"It and nodes {', '.join(LISTENERS)} join the group.")
        self.sender.start(RATE)
        self._wait_for_stream()
        took = max(r.datagrams()[0].arrived - r.joined for r in self.receivers)
        print(f"All receive after {took:.1f} s. The nodes measure their links for {LEARNING_S} s.")
        time.sleep(LEARNING_S)
        print("The tree ([n] is a member, * the leader):")
        return self._show_tree()

    def repair(self, tree: dict[str, str]) -> None:
        member = next(node for node in reversed(LISTENERS) if node in tree)
        print(f"Cutting the link between nodes {member} and {tree[member]}, which is in use.")
        first = self.sender.sent
        self._wait_for_stream()
        self.lab.cut(member, tree[member])
        self._wait_for_stream()
        print("The mended tree:")
        self._show_tree()
        batch = self.sender.stop()
        self._finish(Batch(batch.sender, range(first, batch.numbers.stop)), "Across the break")

    def measure(self) -> None:
        before = self.lab.frames()
        batch = self.sender.send(RATE * MEASURED_S, RATE)
        self._finish(batch, "\nOn the mended tree")
        frames = self.lab.frames() - before
        print(f"\nTransmissions a datagram: {frames.total / len(batch):.1f}, of which "
              f"{frames.data / len(batch):.1f} are data. Flooding takes {SIDE * SIDE}, one a node.")

    def _finish(self, batch: Batch, title: str) -> None:
        poll(lambda: not any(r.tally(batch).missing for r in self.receivers), timeout=3)
        print(f"{title}:")
        self._report(batch)


def run(programs: Programs) -> None:
    started = time.monotonic()
    with Lab(shapes.grid(SIDE, SIDE, diagonals=True)) as lab, ExitStack() as stack:
        daemons = start_everywhere(lab, programs)
        print(f"A {SIDE} x {SIDE} grid of radios, each hearing only those next to it, "
              f"with roamcastd on every node ({time.monotonic() - started:.1f} s).")
        demo = _Demo(lab, daemons, stack)
        demo.repair(demo.form())
        demo.measure()
