"""Shapes and topology files."""

import pytest

from roamcast_lab import shapes, topology_file
from roamcast_lab.system import LabError
from roamcast_lab.topology import Link, Loss

pytestmark = pytest.mark.lab_only

TEXT = """\
# Café, hill and hut
cafe -- hill--hut loss=10%
hut -> 1 group_loss=2.5% channel=3   # one way
node island
lan office cafe pc
"""
LINKS = {
    **{Link(a, b, 0): Loss(0.1, 0.1)
       for a, b in [("cafe", "hill"), ("hill", "cafe"), ("hill", "hut"), ("hut", "hill")]},
    Link("hut", "1", 3): Loss(0.025, 0),
    Link("cafe", "pc", "office"): Loss(),
    Link("pc", "cafe", "office"): Loss(),
}


@pytest.fixture
def read(tmp_path):
    def read_bytes(data):
        (tmp_path / "mesh.txt").write_bytes(data)
        return topology_file.read(tmp_path / "mesh.txt")
    return read_bytes


@pytest.mark.parametrize("text, nodes, links", [
    ("chain:1", 1, 0), ("chain:5", 5, 4), ("ring:5", 5, 5), ("grid:3x2", 6, 7),
    ("grid:5x5:diagonals", 25, 72)])
def test_shapes(text, nodes, links):
    topology = shapes.parse(text)
    assert (len(topology.nodes), len(topology.links)) == (nodes, 2 * links)


def test_random_shape_is_in_one_piece_and_follows_its_seed():
    for seed in range(1, 30):
        links = shapes.random(20, seed).links
        assert links == shapes.parse(f"random:20:{seed}").links != shapes.random(20, seed + 1).links
        reached = {"1"}
        for _ in range(20):
            reached |= {link.hearer for link in links if link.sender in reached}
        assert len(reached) == 20


@pytest.mark.parametrize("text, cause", [
    ("chain", "no shape"), ("grid:5", "no shape"), ("chain:0", "at least one"),
    ("ring:2", "at least three"), ("grid:999999x999999", "at most 254")])
def test_bad_shape_is_refused(text, cause):
    with pytest.raises(LabError, match=cause):
        shapes.parse(text)


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_file_means_the_same_however_it_was_saved(read, encoding, newline):
    topology = read(TEXT.rstrip().replace("\n", newline).encode(encoding))
    assert topology.links == LINKS
    assert [(i.node, i.name, i.ipv4) for i in topology.interfaces()] == [
        ("cafe", "wlan0", "10.77.0.2"), ("cafe", "eth0", "10.78.0.2"),
        ("hill", "wlan0", "10.77.0.3"), ("hut", "wlan0", "10.77.0.4"),
        ("hut", "wlan1", "10.77.3.4"), ("1", "wlan0", "10.77.3.1"),
        ("island", "wlan0", "10.77.0.5"), ("pc", "eth0", "10.78.0.6")]


@pytest.mark.parametrize("line, cause", [
    ("b -- a", "given twice"), ("c -- c", "to itself"), ("c --", "a node must follow"),
    ("c – d", "expected 'A -- B'"), ("c -- dé", "'dé' is no name"), ("A -- c", "only in case"),
    ("c -- d e", "unexpected 'e'"), ("c -- d los=1%", "unexpected 'los=1%'"),
    ("c -- d loss=0.1", "'0.1' is no loss"), ("c -- d loss=2,5%", "'2,5%' is no loss"),
    ("c -- d loss=101%", "'101%' is no loss"), ("c -- d loss=1% loss=2%", "loss is given twice"),
    ("c -- d channel=256", "channel 256"), ("lan office", "expected")])
def test_error_names_file_line_and_cause(read, line, cause):
    with pytest.raises(LabError, match=rf"mesh\.txt:3: .*{cause}"):
        read(f"a -- b\r\n\r\n{line}\r\n".encode())


def test_empty_and_oversized_files_are_refused(read):
    with pytest.raises(LabError, match="names no node"):
        read(b"# nothing\n")
    with pytest.raises(LabError, match="at most 256 KiB"):
        read(b"a -- b\n" + b"#" * topology_file.LARGEST_FILE)
