"""Reads a topology file, as roamcast-lab(1) describes it.

    a -- b -- c                  # links that work both ways
    c -> d loss=10% channel=1    # d hears c, on their second radios
    node e                       # out of everybody's range
    lan office a printer         # a wire
"""

import codecs
import re
from itertools import pairwise
from pathlib import Path

from .system import LabError
from .topology import Link, Loss, Topology, parse_percentage

LARGEST_FILE = 256 * 1024
ARROWS = ("--", "->")
OPTIONS = ("loss", "group_loss", "unicast_loss", "channel")
# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
MARKS = ((codecs.BOM_UTF32_LE, "utf-32"), (codecs.BOM_UTF32_BE, "utf-32"),
         (codecs.BOM_UTF16_LE, "utf-16"), (codecs.BOM_UTF16_BE, "utf-16"))


def _decode(data: bytes) -> str:
    encoding = next((name for mark, name in MARKS if data.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and 0 in data[:2]:
        encoding = "utf-16-le" if data[0] else "utf-16-be"
    # All that has meaning is ASCII, so a stray byte is either in a comment or reported later.
    return data.decode(encoding, errors="replace")


def _parse_options(words: list[str]) -> tuple[Loss, int]:
    given: dict[str, str] = {}
    for word in words:
        key, equals, value = word.lower().partition("=")
        if not equals or key not in OPTIONS:
            raise LabError(f"unexpected {word[:40]!r}: a link is followed by '--', '->' or one of "
                           + ", ".join(option + "=" for option in OPTIONS))
        if key in given:
            raise LabError(f"{key} is given twice")
        given[key] = value
    channel = given.pop("channel", "0")
    if not re.fullmatch("[0-9]{1,3}", channel):
        raise LabError(f"{channel[:40]!r} is no channel number")
    shares = {key: parse_percentage(value) for key, value in given.items()}
    both = shares.get("loss", 0.0)
    return Loss(shares.get("group_loss", both), shares.get("unicast_loss", both)), int(channel)


def _parse_links(topology: Topology, words: list[str]) -> None:
    end = 1
    while end < len(words) and words[end] in ARROWS:
        end += 2
    if end > len(words):
        raise LabError(f"a node must follow {words[-1]!r}")
    loss, channel = _parse_options(words[end:])
    for (a, b), arrow in zip(pairwise(words[:end:2]), words[1:end:2]):
        one_way = arrow == "->"
        if Link(a, b, channel) in topology.links or (
                not one_way and Link(b, a, channel) in topology.links):
            raise LabError(f"the link between {a!r} and {b!r} is given twice")
        topology.add_link(a, b, loss, one_way=one_way, channel=channel)


def _parse_line(topology: Topology, line: str) -> None:
    words = re.sub("--|->", r" \g<0> ", re.sub(r"\s*=\s*", "=", line)).split()
    if len(words) > 1 and words[1] in ARROWS:
        _parse_links(topology, words)
    elif len(words) > 1 and words[0].lower() == "node":
        for node in words[1:]:
            topology.add_node(node)
    elif len(words) > 2 and words[0].lower() == "lan":
        topology.add_lan(words[1], *words[2:])
    elif words:
        raise LabError(f"expected 'A -- B', 'A -> B', 'node NODE...' or 'lan NAME NODE...', "
                       f"not {line[:40]!r}")


def read(path: Path) -> Topology:
    try:
        with path.open("rb") as file:
            data = file.read(LARGEST_FILE + 1)
    except OSError as error:
        raise LabError(f"{path}: {error.strerror}") from None
    if len(data) > LARGEST_FILE:
        raise LabError(f"{path}: a topology file holds at most {LARGEST_FILE // 1024} KiB")
    topology = Topology()
    for number, line in enumerate(re.split(r"\r\n|\r|\n", _decode(data)), 1):
        try:
            _parse_line(topology, " ".join(line.partition("#")[0].split()))
        except LabError as error:
            raise LabError(f"{path}:{number}: {error}") from None
    if not topology.nodes:
        raise LabError(f"{path}: the file names no node")
    return topology
