"""Link quality, and routes over good links, with real daemons and repair off."""

from statistics import mean

import pytest

from harness import stream_across, wait_for, wait_for_share
from protocols import BY_NAME, GROUP
from roamcast_lab.shapes import chain, grey_line, ring
from roamcast_lab.topology import Loss

UNREPAIRED = BY_NAME["maodv"].config_with("repair_ms = 0;")


def test_both_ends_of_a_lossy_link_report_its_quality(make_mesh):
    mesh, sender, _ = stream_across(make_mesh, chain(2), BY_NAME["all"].config, GROUP, 1, [1, 2])
    back = mesh.sender(2, GROUP)

    def row(node):
        return (mesh.ctl(node, "neighbors") or [{}])[0]

    def is_near_six_tenths():
        rows = []
        for _ in range(4):
            sender.send(50, 100)
            rows.append((row(1), row(2)))
        return all(0.5 <= mean(pair[end][key] or 0 for pair in rows) <= 0.7
                   for end in (0, 1) for key in ("quality_in", "quality_out"))

    back.start(100)
    wait_for(lambda: sender.send(50, 100) and row(1).get("cost") == row(2).get("cost") == 1,
             "a clean link to cost 1")
    mesh.degrade(1, 2, Loss(0.4, 0.4))
    wait_for(is_near_six_tenths, "both ends to report about 0.6")
    assert 1.7 <= row(1)["cost"] <= 6


@pytest.mark.forwarding("bpf", "user")
def test_maodv_crosses_the_grey_line_by_its_short_links(make_mesh):
    mesh = make_mesh(grey_line(8))
    mesh.start(UNREPAIRED)
    receiver, sender = mesh.receiver(8, GROUP), mesh.sender(1, GROUP)
    wait_for_share(sender, receiver, 0.99, 300, 50, timeout=90)

    def is_cheap():
        before = mesh.frames()
        batch = sender.send(200, 50)
        return (mesh.frames() - before).total / len(batch) <= 10

    wait_for(is_cheap, "at most 10 frames a datagram")


@pytest.mark.forwarding("bpf")
def test_stream_takes_the_long_way_round_a_fading_link(make_mesh):
    mesh, sender, (receiver,) = stream_across(make_mesh, ring(5), UNREPAIRED, GROUP, 1, [3])

    def goes_by(node):
        before = mesh.frames(node)
        return len(sender.send(50, 50)) == (mesh.frames(node) - before).data

    wait_for(lambda: goes_by(2), "the short way")
    mesh.degrade(1, 2, Loss(0.6, 0.1))
    wait_for(lambda: goes_by(5), "the long way")
    wait_for_share(sender, receiver, 1, 200)
