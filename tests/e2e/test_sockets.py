"""The ways in which programs send, bind and join, and datagrams that outgrow a link."""

import socket
import struct

from harness import assert_delivered, wait_for, wait_for_delivery
from hosts import CONFIG, GROUPS, NOT_IN_THE_VM, Streams, findings, wait_until_named
from roamcast_lab.shapes import chain

UDP_SEGMENT, UDP_GRO, SO_NO_CHECK = 103, 104, 11
RAW_PROTOCOL = 113
IP_MTU_DISCOVER, IP_PMTUDISC_DONT, IP_PMTUDISC_DO, IP_MULTICAST_ALL = 10, 0, 2, 49


@NOT_IN_THE_VM
def test_narrow_links_carry_what_may_be_fragmented_once(make_mesh):
    """Node 3 is reached over a wide link and a narrow one; 4 and the host only over narrow ones."""
    topology = chain(3).add_link(2, 3, channel=1).add_link(2, 4, channel=1)
    mesh = make_mesh(topology.add_lan("lan", 1, "host"))
    for node, name in ((2, "wlan1"), (3, "wlan1"), (4, "wlan0"), (1, "eth0"), ("host", "eth0")):
        mesh.run(node, "ip", "link", "set", name, "mtu", 1280)
    mesh.start(CONFIG + "probe_wait_ms = 100;")
    groups = [group for group in GROUPS if "." in group]
    receivers = {group: mesh.receivers([3, 4, "host"], group) for group in groups}
    senders = [mesh.sender(1, group) for group in groups]
    for sender in senders:
        sender.socket.setsockopt(socket.IPPROTO_IP, IP_MTU_DISCOVER, IP_PMTUDISC_DONT)
        wait_for_delivery(sender, receivers[sender.group], rate=100)
    for sender in senders:
        for size in (1400, 4000):
            assert_delivered(sender.send(10, 200, size), receivers[sender.group])
    assert not any(mesh.counter(node, "drop_mtu_exceeded") for node in mesh.routers)

    senders[1].socket.setsockopt(socket.IPPROTO_IP, IP_MTU_DISCOVER, IP_PMTUDISC_DO)
    senders[1].send(1, size=1400)
    wait_until_named(mesh, 2, "mtu", "too long for wlan1")


@NOT_IN_THE_VM
def test_sockets_get_what_they_would_on_a_lan(make_mesh):
    mesh = make_mesh(chain(3))
    mesh.start(CONFIG)
    streams = Streams(mesh, 1, 3)
    streams.check()
    segments = (socket.IPPROTO_UDP, UDP_SEGMENT, struct.pack("H", 1316))
    for sender, receiver in streams.pairs:
        out, address, expected = sender.socket, (sender.group, 5000), []
        bound = mesh.receiver(3, sender.group)
        bound.socket.setsockopt(socket.SOL_SOCKET, socket.SO_BINDTODEVICE, b"wlan0")
        local = mesh.receiver(1, sender.group)

        def arrived():
            return all(len(each.foreign()) >= len(expected) for each in (receiver, bound, local))

        for call in range(20):  # a video frame
            run = [struct.pack("!HH", call, n).ljust(1316, b"v") for n in range(10)]
            out.sendmsg([b"".join(run)], [segments], 0, address)
            expected += run
        out.sendto(b"", address)
        out.sendto(b"", address)
        out.sendto(b"cor", socket.MSG_MORE, address)
        out.sendto(b"ked", address)
        out.connect(address)
        out.send(b"connected")
        expected += [b"", b"", b"corked", b"connected"]
        if "." in sender.group:
            out.setsockopt(socket.SOL_SOCKET, SO_NO_CHECK, 1)
            out.send(b"no checksum")
            out.setsockopt(socket.IPPROTO_IP, socket.IP_OPTIONS, b"\x94\x04\0\0")
            out.send(b"router alert")
            expected += [b"no checksum", b"router alert"]
        wait_for(arrived, lambda: f"{len(expected)} datagrams to {sender.group}; "
                 f"{len(receiver.foreign())} came", 10)
        wait_for_delivery(sender, [receiver], rate=100)
        for each in (receiver, bound, local):
            assert sorted(each.foreign()) == sorted(expected), sender.group


@NOT_IN_THE_VM
def test_joins_on_two_interfaces_serve_a_bound_socket_or_name_it(make_mesh):
    mesh = make_mesh(chain(3).add_link(3, 4, channel=1))
    mesh.start(CONFIG + "probe_wait_ms = 100;")

    def bound_to(name, group, port=5000):
        receiver = mesh.receiver(3, group, interface=name, port=port)
        receiver.socket.setsockopt(socket.SOL_SOCKET, socket.SO_BINDTODEVICE, name.encode())
        return receiver

    with mesh.inside(3), socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as unrelated:
        unrelated.setsockopt(socket.SOL_SOCKET, socket.SO_BINDTODEVICE, b"wlan0")
        unrelated.bind(("", 67))
        ordinary = Streams(mesh, 1, 3)
        bound = [bound_to("wlan1", group) for group in GROUPS]
        ordinary.check()
        for (sender, receiver), second in zip(ordinary.pairs, bound):
            wait_for_delivery(sender, [receiver, second], timeout=10, rate=100)
            assert_delivered(sender.send(20, 400), [receiver, second])
        assert not findings(mesh, 3, "socket")

    bound_to("wlan0", "ff15::2")
    wait_until_named(mesh, 3, "socket", "ff15::2 are bound to both wlan0 and wlan1")
    ordinary.pairs[0][1].socket.setsockopt(socket.IPPROTO_IP, IP_MULTICAST_ALL, 0)
    wait_until_named(mesh, 3, "socket", "239.1.0.1 is joined on several interfaces")


@NOT_IN_THE_VM
def test_raw_joined_and_source_specific_sockets(make_mesh):
    """Each group goes from a socket with loopback off to four kinds of receiver."""
    mesh = make_mesh(chain(3))
    mesh.start(CONFIG)
    streams = Streams(mesh, 1, 3)
    streams.check()
    for sender, receiver in streams.pairs:
        ipv4, group = "." in sender.group, sender.group
        source, other = (mesh.address(node, 4 if ipv4 else 6) for node in (1, 2))
        sender.socket.setsockopt(*((socket.IPPROTO_IP, socket.IP_MULTICAST_LOOP) if ipv4 else
                                   (socket.IPPROTO_IPV6, socket.IPV6_MULTICAST_LOOP)), 0)
        served = [receiver, mesh.receiver(3, group, sources=[source]),
                  mesh.receiver(3, group), mesh.receiver(3, group)]
        served[2].socket.setsockopt(socket.IPPROTO_UDP, UDP_GRO, 1)
        served[3].socket.connect((source, sender.socket.getsockname()[1]))
        unserved = [mesh.receiver(1, group), mesh.receiver(3, group, sources=[other])]
        assert_delivered(sender.send(20, 400), served)
        assert not any(each.datagrams() for each in unserved), group

        with mesh.inside(1):
            out = socket.socket(sender.socket.family, socket.SOCK_RAW, RAW_PROTOCOL)
        with out, mesh.inside(3), socket.socket(out.family, socket.SOCK_RAW, RAW_PROTOCOL) as raw:
            out.setsockopt(socket.SOL_SOCKET, socket.SO_BINDTODEVICE, b"wlan0")
            out.setsockopt(*((socket.IPPROTO_IP, socket.IP_MULTICAST_TTL) if ipv4 else
                             (socket.IPPROTO_IPV6, socket.IPV6_MULTICAST_HOPS)), 8)
            raw.settimeout(10)
            for payload in (b"again", b"again", b"last"):
                out.sendto(payload, (group, 0))
                assert raw.recv(100).endswith(payload), group
