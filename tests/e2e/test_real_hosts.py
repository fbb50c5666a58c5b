"""Kinds of fault that users of multicast routers meet. A, B and C are nodes 1, 2 and 3."""

import os
import select
import socket
import struct
import threading
from contextlib import ExitStack
from fcntl import ioctl

import pytest

from harness import assert_exactly_once, stream_across, wait_for, wait_for_delivery
from protocols import BY_NAME, FLOOD, FLOOD6, GROUP, for_modes, rules
from roamcast_lab.shapes import chain
from roamcast_lab.topology import Topology

UDP_SEGMENT = 103
IP_MTU_DISCOVER, IP_PMTUDISC_DO = 10, 2
TUNSETIFF, IFF_TUN_NO_PI = 0x400454CA, 0x1001


def sysctl(mesh, node, name):
    return int(mesh.run(node, "sysctl", "-n", f"net.ipv4.{name}").stdout)


@for_modes("maodv", "odmrp6", "dsr")
def test_default_ttl_goes_one_hop_unless_min_ttl_raises_it(make_mesh, mode):
    mesh = make_mesh(chain(3))
    mesh.start(mode.config)
    near, far = mesh.receivers([2, 3], mode.group)
    sender = mesh.sender(1, mode.group, ttl=None)
    wait_for_delivery(sender, [near])
    wait_for(lambda: "min_ttl" in mesh.daemon(1).log(), "the advice")
    assert_exactly_once(sender, [near], count=10)
    assert not far.datagrams()
    assert mesh.counter(1, "data_ttl_too_low") == sender.sent
    assert mesh.daemon(1).log().count("min_ttl") == 1

    mesh.configure(1, mode.config_with("min_ttl = 8;"))
    mesh.ctl(1, "reload")
    wait_for_delivery(sender, [near, far])


@pytest.mark.parametrize("named, other", [("224.0.0.251", "224.0.0.252"), ("ff02::fb", "ff02::c")])
def test_link_local_group_stays_on_its_link_unless_a_rule_names_it(make_mesh, named, other):
    config = rules((named, FLOOD.rule), ("224.0.0.0/4", FLOOD.rule), ("ff00::/8", FLOOD.rule))
    mesh, sender, receivers = stream_across(make_mesh, chain(3), config, named, 1, [3])
    near, far = mesh.receivers([2, 3], other)
    assert_exactly_once(mesh.sender(1, other), [near], count=5)
    assert_exactly_once(sender, receivers, count=5)
    assert not far.datagrams()


def test_program_needs_no_interface_and_the_host_no_route(make_mesh):
    mesh = make_mesh(chain(3))
    with pytest.raises(OSError):
        mesh.sender(1, GROUP, interface=None).send()
    mesh.start(FLOOD.config)
    wait_for_delivery(mesh.sender(1, GROUP, interface=None),
                      [mesh.receiver(3, GROUP, interface=None)])


def payloads(receiver, count):
    wait_for(lambda: len(receiver.foreign()) >= count, f"{count} datagrams", timeout=10)
    return receiver.foreign()


@for_modes("maodv", FLOOD6, "dsr")
def test_segmentation_offload_and_repeats_arrive_once_each(make_mesh, mode):
    mesh, sender, (receiver,) = stream_across(make_mesh, chain(3), mode.config, mode.group, 1, [3])
    address = (mode.group, 5000)
    sender.socket.setsockopt(socket.IPPROTO_IP, IP_MTU_DISCOVER, IP_PMTUDISC_DO)  # so ID is 0
    expected = [b"same"] * 20 + [b"x" * (1452 if mode.version == 6 else 1472)] * 3
    for payload in expected:
        sender.socket.sendto(payload, address)
    expected += [b"a" * 1000, b"b" * 1000, b"b" * 1000, b"c" * 10]
    sender.socket.sendmsg([b"".join(expected[-4:])],
                          [(socket.IPPROTO_UDP, UDP_SEGMENT, struct.pack("H", 1000))], 0, address)
    payloads(receiver, len(expected))
    wait_for_delivery(sender, [receiver])
    assert sorted(receiver.foreign()) == sorted(expected)


@for_modes(FLOOD, FLOOD6)
def test_packets_after_a_quick_restart_are_not_taken_for_old_ones(make_mesh, mode):
    mesh, sender, (receiver,) = stream_across(make_mesh, chain(3), mode.config, mode.group, 1, [3])
    sender.socket.setsockopt(socket.IPPROTO_IP, IP_MTU_DISCOVER, IP_PMTUDISC_DO)
    for count in (1, 2, 3):
        sender.socket.sendto(b"same", (mode.group, 5000))
        assert len(payloads(receiver, count)) == count
        mesh.kill(1)
        mesh.start(nodes=[1])


@for_modes(FLOOD, FLOOD6)
def test_sender_that_listens_hears_itself_once(make_mesh, mode):
    _, sender, receivers = stream_across(make_mesh, chain(3), mode.config, mode.group, 1, [1, 2, 3])
    for size in (200, 3000, 200):
        assert_exactly_once(sender, receivers, count=10, size=size)


@for_modes("maodv", FLOOD6)
def test_narrow_exit_drops_and_counts_while_the_others_deliver(make_mesh, mode):
    mesh = make_mesh(chain(3).add_link(2, 4, channel=1))
    for node in (2, 4):
        mesh.run(node, "ip", "link", "set", mesh.interfaces(node)[-1].name, "mtu", 1280)
    mesh.start(mode.config_with("repair_ms = 0;"))  # a resend that is too long counts again
    wide, narrow = mesh.receivers([3, 4], mode.group)
    sender = mesh.sender(1, mode.group)
    wait_for_delivery(sender, [wide, narrow])
    batch = assert_exactly_once(sender, [wide], count=10, size=1400)
    assert_exactly_once(sender, [wide, narrow], count=10)
    assert not narrow.datagrams(batch)
    assert mesh.counter(2, "drop_mtu_exceeded") == 10


def test_rp_filter_is_relaxed_for_the_mesh_alone_and_restored(make_mesh):
    mesh = make_mesh(Topology().add_link(1, 2, channel=1).add_link(2, 3))
    mesh.run(3, "sysctl", "-w", "net.ipv4.conf.all.rp_filter=1", "net.ipv4.conf.wlan0.rp_filter=2")
    mesh.start(FLOOD.config)
    wait_for_delivery(mesh.sender(1, GROUP), [mesh.receiver(3, GROUP)])
    assert sysctl(mesh, 3, "conf.lo.rp_filter") == sysctl(mesh, 3, "conf.default.rp_filter") == 1
    assert "changed net.ipv4.conf.all.rp_filter from 1 to 0" in mesh.daemon(3).log()
    mesh.stop(3)
    assert [sysctl(mesh, 3, f"conf.{name}.rp_filter")
            for name in ("all", "wlan0", "lo", "default")] == [1, 2, 0, 0]


def test_more_groups_than_igmp_max_memberships(make_mesh):
    mesh = make_mesh(chain(3))
    mesh.start()
    groups = [f"239.9.0.{n}" for n in range(2 * sysctl(mesh, 2, "igmp_max_memberships"))]
    receivers = [mesh.receiver(3, group) for group in groups]
    wait_for(lambda: [r["role"] for r in mesh.ctl(3, "groups")] == ["leader"] * len(groups),
             "trees")
    batches = [mesh.sender(1, group).send() for group in groups]
    wait_for(lambda: all(r.datagrams(b) for r, b in zip(receivers, batches)), "every group's data")


@for_modes("maodv", "odmrp6")
def test_interfaces_may_come_late_go_down_return_and_change(make_mesh, mode):
    mesh = make_mesh(chain(3))
    mesh.unplug(2)
    mesh.start(mode.config)
    sender, receivers = mesh.sender(1, mode.group), [mesh.receiver(3, mode.group)]
    mesh.plug(2)
    wait_for_delivery(sender, receivers)
    descriptors = f"/proc/{mesh.daemon(2).process.pid}/fd"
    open_files = len(os.listdir(descriptors))

    mesh.unplug(2)
    mesh.plug(2)
    wait_for_delivery(sender, receivers)
    mesh.run(2, "ip", "-batch", "-", stdin="link set wlan0 down\naddress flush dev wlan0\n"
             "link set wlan0 up\naddress add 10.77.0.99/24 dev wlan0\n"
             "address add fe80::99/64 dev wlan0 nodad\n")
    wait_for_delivery(sender, receivers)
    assert mesh.ctl(2, "status")["address"] == "10.77.0.99"
    wait_for(lambda: len(os.listdir(descriptors)) <= open_files, "no more open files than before")


def test_lost_link_notifications_lead_to_a_fresh_dump(make_mesh):
    mesh = make_mesh(chain(1))
    mesh.start()
    mesh.daemon(1).process.send_signal(19)
    mesh.run(1, "ip", "-batch", "-", stdin="".join(
        f"link set wlan0 mtu {1300 + n % 100}\n" for n in range(600)) + "link set wlan0 mtu 1444\n")
    mesh.daemon(1).process.send_signal(18)
    wait_for(lambda: mesh.ctl(1, "interfaces")[0]["mtu"] == 1444, "the last change to be noticed")


@pytest.fixture
def tunnel():
    """tunnel(mesh, a, b) joins two nodes by tun devices, which have no Ethernet header."""
    stack, done = ExitStack(), threading.Event()

    def carry(ends):
        while not done.is_set():
            for fd in select.select(ends, [], [], 0.1)[0]:
                os.write(ends[ends.index(fd) - 1], os.read(fd, 65536))

    def make(mesh, *nodes):
        ends = []
        for node in nodes:
            with mesh.inside(node):
                ends.append(os.open("/dev/net/tun", os.O_RDWR))
            stack.callback(os.close, ends[-1])
            ioctl(ends[-1], TUNSETIFF, struct.pack("16sH22x", b"tun0", IFF_TUN_NO_PI))
            mesh.run(node, "ip", "-batch", "-", stdin="link set tun0 up\n"
                     f"address add 10.99.0.{node}/24 dev tun0\n"
                     f"address add fe80::99:{node}/64 dev tun0 nodad\n"
                     f"address add fd99::{node}/64 dev tun0 nodad\n")
        thread = threading.Thread(target=carry, args=(ends,))
        thread.start()
        stack.callback(thread.join)
        stack.callback(done.set)

    with stack:
        yield make


@for_modes("maodv", FLOOD6, "dsr")
def test_one_hop_is_a_tun_device(make_mesh, tunnel, mode):
    mesh = make_mesh(chain(2).add_link(3, 4))
    tunnel(mesh, 2, 3)
    mesh.start(mode.config + 'interfaces = ( { name = "wlan0"; }, { name = "tun0"; } );')
    receivers = mesh.receivers([1, 4], mode.group) + [mesh.receiver(3, mode.group,
                                                                    interface="tun0")]
    for sender in (mesh.sender(1, mode.group), mesh.sender(4, mode.group),
                   mesh.sender(2, mode.group, interface="tun0")):
        wait_for_delivery(sender, receivers)
        assert_exactly_once(sender, receivers, count=10)


@for_modes("maodv", "ecds")
def test_one_address_on_two_interfaces_and_several_on_one(make_mesh, mode):
    mesh = make_mesh(chain(2).add_link(2, 3, channel=1))
    mesh.run(2, "ip", "-batch", "-", stdin="".join(
        f"address flush dev {name}\naddress add 10.77.0.2/32 dev {name}\n"
        for name in ("wlan0", "wlan1")))
    mesh.run(1, "ip", "address", "add", "10.5.5.5/8", "dev", "wlan0")
    mesh.start(mode.config)
    sender, receivers = mesh.sender(1, GROUP), mesh.receivers([2, 3], GROUP)
    sender.socket.bind(("10.5.5.5", 0))
    wait_for_delivery(sender, receivers)
    assert_exactly_once(sender, receivers)
    assert {row["address"] for row in mesh.ctl(2, "neighbors")} == {"10.77.0.1", "10.77.1.3"}


def test_flow_follows_its_source_to_another_interface_without_loss(make_mesh):
    topology = Topology().add_link(1, 2).add_link(1, 2, channel=1).add_lan("lan", 2, "host")
    mesh = make_mesh(topology)
    mesh.cut(1, 2, segment=1)
    mesh.start(BY_NAME["all"].config)
    sender, receivers = mesh.sender(1, GROUP), [mesh.receiver("host", GROUP),
                                                mesh.receiver(2, GROUP)]
    wait_for_delivery(sender, receivers)
    with mesh.changes():
        mesh.restore(1, 2, segment=1)
        mesh.cut(1, 2, segment=0)
    assert_exactly_once(sender, receivers)
