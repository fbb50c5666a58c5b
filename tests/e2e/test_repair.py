"""Hop-by-hop repair, with real daemons and default settings. `make bench` has its figures."""

import pytest

from harness import (assert_delivered, assert_exactly_once, run, stream_across, wait_for,
                     wait_for_delivery, wait_for_share)
from protocols import BY_NAME, FLOOD, FLOOD6, GROUP, for_modes
from roamcast_lab.shapes import chain, lossy_chain, ring


@pytest.mark.large
@for_modes("maodv", "odmrp6", "ecds")
def test_lossy_chain_delivers_nearly_all(make_mesh, mode):
    """Without repair, a fifth arrives."""
    mesh = make_mesh(lossy_chain(8))
    mesh.start(mode.config)
    receiver, sender = mesh.receiver(8, mode.group), mesh.sender(1, mode.group)
    wait_for_share(sender, receiver, 0.99, 300, 50, timeout=90)
    (last,), (before,) = mesh.ctl(8, "flows"), mesh.ctl(7, "flows")
    assert last["asked"] >= last["repaired"] > 0 and before["resent"] >= last["repaired"] / 2


@for_modes(FLOOD, FLOOD6)
def test_fragments_and_full_size_datagrams_are_repaired(make_mesh, mode):
    """Without repair, 0.26 of the datagrams in three fragments arrive, and 0.64 of the others."""
    mesh = make_mesh(lossy_chain(3))
    mesh.start(mode.config)
    receiver, sender = mesh.receiver(3, mode.group), mesh.sender(1, mode.group)
    wait_for_share(sender, receiver, 0.97, 60, 15, 4000)
    wait_for_share(sender, receiver, 0.97, 60, 30, 1472 if mode.version == 4 else 1452)


@pytest.mark.forwarding("bpf", "user")
def test_signed_mesh_repairs_a_lone_datagram_unless_repair_is_off(make_mesh, programs, tmp_path):
    key = tmp_path / "mesh.key"
    key.touch(0o600)
    key.write_text(run(programs.find("roamcastctl"), "keygen").stdout)
    signed = f'security = {{ key_file = "{key}"; }};'
    mesh, sender, receivers = stream_across(make_mesh, chain(3), FLOOD.config + signed, GROUP,
                                            1, [3])

    def lose_one():
        before = mesh.counter(2, "data_received")
        mesh.cut(2, 3)
        batch = sender.send(1)
        wait_for(lambda: mesh.counter(2, "data_received") > before, "the relay to have it")
        mesh.restore(2, 3)
        return batch

    def is_repaired():
        batch = lose_one()
        sender.send(3, 1)
        return not receivers[0].tally(batch).missing

    wait_for(is_repaired, "a lost datagram to be resent")
    assert mesh.counter(3, "repair_repaired") and mesh.counter(2, "repair_resent")

    for node in mesh.routers:
        mesh.configure(node, FLOOD.config_with("repair_ms = 0;") + signed)
        mesh.ctl(node, "reload")
    assert not is_repaired()


@pytest.mark.forwarding("bpf", "user")
def test_cut_link_loses_nothing(make_mesh):
    mesh, sender, receivers = stream_across(make_mesh, ring(6), BY_NAME["maodv"].config, GROUP,
                                            1, [4])
    assert_exactly_once(sender, receivers, 400, 50)
    for hop in range(3):
        before = mesh.frames(2)
        sender.send(25, 50)
        way = (1, 2, 3, 4) if (mesh.frames(2) - before).data else (1, 6, 5, 4)
        sender.start(50)
        mesh.cut(*way[hop:hop + 2])
        first = sender.sent
        wait_for(lambda: sender.sent > first + 100, "two seconds of data")
        mesh.restore(*way[hop:hop + 2])
        wait_for(lambda: sender.sent > first + 350, "the link to be trusted again")
        assert_delivered(sender.stop(), receivers)


def test_first_member_of_a_running_stream_is_led_by_its_sender(make_mesh):
    mesh = make_mesh(chain(4))
    mesh.start()
    sender = mesh.sender(1, GROUP)
    wait_for(lambda: sender.send(10, 25) and mesh.group(1, GROUP)["state"] == "idle",
             "the sender to find no tree")
    early = sender.since(0)
    receiver = mesh.receiver(4, GROUP)
    wait_for_delivery(sender, [receiver])
    assert mesh.counter(4, "maodv_elections") == 0 and mesh.group(1, GROUP)["role"] == "leader"
    assert not receiver.datagrams(early)
