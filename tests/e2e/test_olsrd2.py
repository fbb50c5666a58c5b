"""OONF's olsrd2, on the same nodes and as a neighbor."""

import os
import socket
from pathlib import Path

import pytest

from harness import assert_delivered, wait_for
from hosts import CONFIG, NOT_IN_THE_VM, Streams, pings, shell
from roamcast_lab.shapes import chain
from roamcast_lab.topology import Loss


@pytest.fixture(scope="session")
def olsrd2():
    """The path of the peer's binary."""
    if not os.environ.get("OLSRD2"):
        pytest.skip("OLSRD2 does not name the peer's binary")
    return Path(os.environ["OLSRD2"])


def start_olsrd2(mesh, olsrd2, node, folder):
    with (folder / f"{node}.log").open("w") as log:
        mesh.spawn(node, olsrd2, "--set", f"global.lockfile={folder / str(node)}.lock",
                   "--set", "olsrv2.tc_interval=1", "--set", "interface.hello_interval=0.5",
                   "wlan0", stdout=log, stderr=log)


def ask_olsrd2(mesh, node, command):
    with mesh.inside(node), socket.socket() as telnet:
        if telnet.connect_ex(("127.0.0.1", 2009)):
            return ""
        telnet.sendall(f"/{command}/quit\n".encode())
        telnet.settimeout(10)
        return telnet.makefile().read()


@NOT_IN_THE_VM
@pytest.mark.parametrize("prefix, signed", [(24, False), (32, True)])
def test_olsrd2_routes_unicast_on_the_same_nodes(make_mesh, olsrd2, tmp_path, prefix, signed):
    mesh = make_mesh(chain(4))
    for node in mesh.nodes:
        shell(mesh, node, "sysctl -w net.ipv4.ip_forward=1 net.ipv6.conf.all.forwarding=1 "
              "net.ipv4.conf.all.send_redirects=0 net.ipv4.conf.wlan0.send_redirects=0; "
              f"ip -4 address flush dev wlan0; ip address add 10.77.0.{node}/{prefix} dev wlan0")
    groups = ["239.1.0.1", "239.1.0.2", "ff15::2"] + ["239.1.0.5"] * (prefix == 24)
    for node in (1, 2):
        start_olsrd2(mesh, olsrd2, node, tmp_path)
        mesh.wait_for_join(node, "224.0.0.109")
    key = tmp_path / "mesh.key"
    key.touch(0o600)
    key.write_text("hmac-sha256 " + "5a" * 32)
    mesh.start(CONFIG + f'security = {{ key_file = "{key}"; }};' * signed)
    for node in (3, 4):
        start_olsrd2(mesh, olsrd2, node, tmp_path)
    streams = Streams(mesh, 1, 4, groups)
    unicast = Streams(mesh, 1, 4, [mesh.address(4), mesh.address(4, 6)], on=(None, None))
    for version in (4, 6):
        wait_for(lambda: pings(mesh, 1, mesh.address(4, version)), "olsrd2's route", 60)
    wait_for(lambda: all(mesh.group(4, group)["role"] == "leaf" for group in groups[1:3]),
             "the relay sets")

    capture = mesh.capture()
    streams.check()
    for sender, _ in unicast.pairs:
        sender.start(20)
    wait_for(lambda: all(sender.sent >= 80 for sender, _ in unicast.pairs), "80 datagrams")
    for sender, receiver in unicast.pairs:
        assert_delivered(sender.stop(), [receiver])
    # Whatever olsrd2 reads is numbered in one series for each sender.
    series = {}
    for frame in capture.frames():
        if (packet := frame.udp_payload(269)) and frame.data[5] == 0x6d:
            series.setdefault((frame.node, frame.data[0]), []).append(packet[1] << 8 | packet[2])
    assert len(series) == 8
    for numbers in series.values():
        assert {(b - a) % 65536 for a, b in zip(numbers, numbers[1:])} == {1}

    mesh.degrade(3, 4, Loss(group=0.2))
    sender, _ = streams.pairs[1]
    wait_for(lambda: sender.send(50, 200) and mesh.counter(4, "repair_asked") >= 3,
             "requests for repair, which go by unicast")
    assert not any("key mismatch" in mesh.daemon(node).log() for node in mesh.nodes)
    assert not any("sequence numbers" in log.read_text() for log in tmp_path.glob("*.log"))


@pytest.mark.forwarding("bpf")
def test_olsrd2_as_a_neighbor_reads_our_hellos(make_mesh, olsrd2, tmp_path):
    mesh = make_mesh(chain(2))
    shell(mesh, 1, "ip address add 10.5.5.5/8 dev wlan0")
    mesh.start(CONFIG, [1])
    start_olsrd2(mesh, olsrd2, 2, tmp_path)
    wait_for(lambda: {"10.77.0.1", "10.5.5.5", "fd77::1"}
             <= set(ask_olsrd2(mesh, 2, "nhdpinfo link_addr").split()), "all of our addresses")
    wait_for(lambda: ask_olsrd2(mesh, 2, "nhdpinfo link").count("symmetric") == 2
             and [row["link"] for row in mesh.ctl(1, "neighbors")] == ["symmetric"] * 2,
             "both sides to find both families' links symmetric")
    assert "sequence numbers" not in (tmp_path / "2.log").read_text()
