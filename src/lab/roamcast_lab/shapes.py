"""Named topologies. Their nodes are called 1, 2, 3 and so on."""

import math
import re
from itertools import combinations
from random import Random

from .system import LabError
from .topology import Loss, Topology

USAGE = "chain:N, ring:N, grid:WxH, grid:WxH:diagonals, random:N or random:N:SEED"
RANDOM_DEGREE = 5


def _unlinked(size: int) -> Topology:
    if size < 1:
        raise LabError("a lab needs at least one node")
    topology = Topology()
    for node in range(1, size + 1):
        topology.add_node(node)
    return topology


def _link_within(topology: Topology, places: list[tuple[float, float]], reach: float) -> Topology:
    for (a, here), (b, there) in combinations(enumerate(places, 1), 2):
        if math.dist(here, there) <= reach:
            topology.add_link(a, b)
    return topology


def chain(size: int) -> Topology:
    return grid(size, 1)


def ring(size: int) -> Topology:
    if size < 3:
        raise LabError("a ring needs at least three nodes")
    return chain(size).add_link(size, 1)


def lossy_chain(size: int) -> Topology:
    """A chain whose links lose a fifth of all frames."""
    topology = _unlinked(size)
    for node in range(1, size):
        topology.add_link(node, node + 1, Loss(0.2, 0.2))
    return topology


def grey_line(size: int) -> Topology:
    """A chain in which second and third neighbors are heard too, ever more faintly."""
    topology = _unlinked(size)
    for step, loss in enumerate([Loss(0.15, 0), Loss(0.70, 0.25), Loss(0.88, 0.60)], 1):
        for node in range(1, size + 1 - step):
            topology.add_link(node, node + step, loss)
    return topology


def grid(width: int, height: int, diagonals: bool = False) -> Topology:
    """Numbered row by row."""
    topology = _unlinked(width * height)
    places = [(float(x), float(y)) for y in range(height) for x in range(width)]
    return _link_within(topology, places, 1.5 if diagonals else 1.0)


def random(size: int, seed: int = 1) -> Topology:
    """Nodes strewn over a square, with range enough for the network to be in one piece."""
    topology = _unlinked(size)
    generator = Random(seed)
    places = [(generator.random(), generator.random()) for _ in range(size)]
    reach = math.sqrt(RANDOM_DEGREE / (math.pi * size))
    # Prim's algorithm: the longest edge of the shortest spanning tree is the least range.
    gaps = {place: math.dist(place, places[0]) for place in places[1:]}
    while gaps:
        nearest = min(gaps, key=gaps.__getitem__)
        reach = max(reach, gaps.pop(nearest))
        gaps = {place: min(gap, math.dist(place, nearest)) for place, gap in gaps.items()}
    return _link_within(topology, places, reach)


def is_shape(text: str) -> bool:
    return text.partition(":")[0] in ("chain", "ring", "grid", "random")


def parse(text: str) -> Topology:
    number = "([0-9]{1,9})"
    if match := re.fullmatch(f"chain:{number}", text):
        return chain(int(match[1]))
    if match := re.fullmatch(f"ring:{number}", text):
        return ring(int(match[1]))
    if match := re.fullmatch(f"grid:{number}x{number}(:diagonals)?", text):
        return grid(int(match[1]), int(match[2]), bool(match[3]))
    if match := re.fullmatch(f"random:{number}(?::{number})?", text):
        return random(int(match[1]), int(match[2] or 1))
    raise LabError(f"{text!r} is no shape: write {USAGE}")
