"""What every protocol must do, on every back end."""

import pytest

from harness import (assert_exactly_once, stream_across, wait_for, wait_for_delivery,
                     wait_for_silence)
from protocols import MODES, for_each_mode, rules
from roamcast_lab.shapes import chain, grid, ring


@pytest.mark.large
def test_all_modes_share_one_grid_and_deliver_exactly_once(make_mesh):
    groups = {mode: f"ff15::{n}" if mode.version == 6 else f"239.0.0.{n}"
              for n, mode in enumerate(MODES, 1)}
    mesh = make_mesh(grid(5, 5, diagonals=True))
    mesh.start(rules(*((group, mode.rule) for mode, group in groups.items())))
    streams = [(mesh.sender(13, group), mesh.receivers([1, 5, 21, 25], group))
               for group in groups.values()]
    for sender, receivers in streams:
        wait_for_delivery(sender, receivers)
        assert_exactly_once(sender, receivers, count=30, rate=50)
    assert len({row["protocol"] for row in mesh.ctl(1, "groups")}) == len(
        {mode.rule.split(";")[0] for mode in MODES})


@for_each_mode()
def test_stream_survives_a_break_a_partition_and_a_merge(make_mesh, mode):
    mesh, sender, receivers = stream_across(make_mesh, ring(5), mode.config, mode.group, 1, [2, 3])
    mesh.cut(1, 2)
    wait_for_delivery(sender, receivers)
    assert_exactly_once(sender, receivers, count=20)

    mesh.restore_all()
    mesh.split([1, 2])
    other = mesh.sender(5, mode.group)
    wait_for_delivery(sender, receivers[:1])
    wait_for_delivery(other, receivers[1:])

    mesh.restore_all()
    wait_for_delivery(sender, receivers)
    wait_for_delivery(other, receivers)
    assert not any(r.tally(sender.since(0)).duplicates for r in receivers)


@for_each_mode()
def test_any_node_may_restart_and_any_size_arrives(make_mesh, mode):
    mesh, sender, receivers = stream_across(make_mesh, chain(3), mode.config, mode.group, 1, [3])
    for node, end in ((2, mesh.kill), (1, mesh.kill), (3, mesh.stop)):
        end(node)
        mesh.start(nodes=[node])
        wait_for_delivery(sender, receivers)
    for size in (20, 1452 if mode.version == 6 else 1472, 4000, 30000):
        assert_exactly_once(sender, receivers, count=3, size=size)


@for_each_mode(lambda mode: mode.prunes)
def test_data_stops_when_members_leave_and_control_when_the_sender_does(make_mesh, mode):
    mesh, sender, receivers = stream_across(make_mesh, chain(4), mode.config, mode.group, 1, [2, 4])
    receivers.pop().close()

    def branch_is_gone():
        before = mesh.frames(3)
        sender.send(10, 20)
        return not (mesh.frames(3) - before).data

    wait_for(branch_is_gone, "node 3 to stop relaying")
    assert_exactly_once(sender, receivers, count=10)
    receivers.pop().close()
    wait_for_silence(mesh, "control", 6)


@for_each_mode(lambda mode: mode.name not in ("odmrp6", "ecds"))
def test_lone_datagram_from_a_new_sender_arrives(make_mesh, mode):
    mesh, _, receivers = stream_across(make_mesh, chain(5), mode.config, mode.group, 2, [1, 3])
    assert_exactly_once(mesh.sender(5, mode.group), receivers, count=1)
