"""AODV's unicast routes, in the kernel."""

import os
import socket
import threading

import pytest

from harness import assert_exactly_once, wait_for, wait_for_delivery
from protocols import GROUP
from roamcast_lab.shapes import chain, ring

UNICAST = 'unicast = { prefix = "10.77.0.0/24"; };'


def pings(mesh, node, address):
    return mesh.run(node, "ping", "-c", 1, "-W", 5, address, check=False).returncode == 0


def routes(mesh, node):
    return mesh.run(node, "ip", "route").stdout


def test_ping_and_tcp_cross_five_hops_and_survive_a_break(make_mesh):
    mesh = make_mesh(chain(6).add_link(2, 7).add_link(7, 8).add_link(8, 4))
    mesh.cut(2, 7)
    mesh.start(UNICAST)
    assert pings(mesh, 1, mesh.address(6))
    assert "10.77.0.6 via 10.77.0.2 dev wlan0" in routes(mesh, 1)
    assert {"destination": "10.77.0.6", "state": "valid", "hops": 5}.items() <= next(
        row for row in mesh.ctl(1, "routes") if row["destination"] == "10.77.0.6").items()

    with mesh.inside(6):
        server = socket.create_server(("", 7000))
    with mesh.inside(1):
        client = socket.create_connection((mesh.address(6), 7000), timeout=120)
    data, received = os.urandom(400_000), []
    with server, server.accept()[0] as peer, peer.makefile("rb") as stream:
        reader = threading.Thread(target=lambda: received.append(stream.read(len(data))),
                                  daemon=True)
        reader.start()
        with client:
            client.sendall(data[:200_000])
            with mesh.changes():
                mesh.restore(2, 7)
                mesh.cut(2, 3)
            client.sendall(data[200_000:])
            wait_for(lambda: received, "the transfer to end", timeout=90)
    assert received == [data]
    assert pings(mesh, 1, mesh.address(6))


def test_route_stays_while_used_and_all_goes_on_exit(make_mesh):
    mesh = make_mesh(chain(3))
    before = routes(mesh, 1), mesh.run(1, "sysctl", "net.ipv4.conf").stdout
    mesh.start(UNICAST)
    sender, receivers = mesh.sender(1, mesh.address(3), interface=None), [
        mesh.receiver(3, mesh.address(3))]
    wait_for_delivery(sender, receivers)

    def trusts_its_links(node):
        return all((row["cost"] or 64) < 1.5 for row in mesh.ctl(node, "neighbors"))

    # A new link is suspect, and a route over it may prompt a search for a better one.
    wait_for(lambda: sender.send(5, 25) and trusts_its_links(1) and trusts_its_links(2),
             "the links to be measured")
    requests = mesh.counter(1, "aodv_rreq_sent")
    assert_exactly_once(sender, receivers, count=16, rate=2)
    assert mesh.counter(1, "aodv_rreq_sent") == requests
    mesh.stop(1)
    assert (routes(mesh, 1), mesh.run(1, "sysctl", "net.ipv4.conf").stdout) == before
    wait_for(lambda: "10.77.0.3" not in routes(mesh, 2), "the unused route to end")


def test_absent_address_is_reported_unreachable(make_mesh):
    mesh = make_mesh(chain(2))
    mesh.start(UNICAST)
    result = mesh.run(1, "ping", "-c", 1, "-W", 60, "10.77.0.99", check=False)
    assert "Destination Host Unreachable" in result.stdout


def test_reply_to_a_multicast_finds_its_way(make_mesh):
    mesh = make_mesh(ring(6))
    mesh.start(UNICAST)
    # In its first 600 ms a node relays requests but keeps no way back, which costs a datagram.
    wait_for(lambda: all(mesh.ctl(node, "status")["uptime_s"] for node in mesh.routers),
             "the daemons to be a second old")
    sender, receiver = mesh.sender(1, GROUP), mesh.receiver(4, GROUP)
    wait_for_delivery(sender, [receiver])
    with mesh.inside(4), socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as answer:
        answer.sendto(b"here", (receiver.datagrams()[0].source, sender.socket.getsockname()[1]))
    sender.socket.settimeout(30)
    assert sender.socket.recv(100) == b"here"


@pytest.mark.forwarding("bpf")
def test_without_the_setting_it_runs_beside_babeld(make_mesh, tmp_path):
    mesh = make_mesh(chain(3))
    for node in mesh.nodes:
        mesh.run(node, "ip", "-batch", "-",
                 stdin=f"address delete {mesh.address(node)}/24 dev wlan0\n"
                 f"address add {mesh.address(node)}/32 dev wlan0\n")
        mesh.spawn(node, "babeld", "-I", "", "-S", tmp_path / node, "-w", "-h", 1, "-c",
                   "/dev/null",
                   "-L", tmp_path / f"{node}.log", "wlan0")
    mesh.start()
    wait_for_delivery(mesh.sender(1, GROUP), [mesh.receiver(3, GROUP)])
    wait_for(lambda: pings(mesh, 1, mesh.address(3)), "babeld's route")
    assert mesh.run(1, "ip", "route", "show", "proto", 82).stdout.split()[0::99] == ["224.0.0.0/4"]
