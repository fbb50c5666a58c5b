"""MAODV with real daemons and default settings."""

import re
import subprocess

import pytest

from harness import (assert_exactly_once, stream_across, tshark, wait_for, wait_for_delivery,
                     wait_for_silence)
from protocols import GROUP
from roamcast_lab.shapes import chain, grid
from roamcast_lab.topology import Loss


def leaders(mesh):
    return [node for node in mesh.routers if mesh.group(node, GROUP).get("role") == "leader"]


@pytest.mark.large
def test_grid_takes_at_most_60_percent_of_floodings_frames(make_mesh):
    mesh, sender, receivers = stream_across(make_mesh, grid(5, 5, diagonals=True), "", GROUP,
                                            3, [1, 10, 21, 25])
    wait_for(lambda: mesh.tree(GROUP), "one tree")
    wait_for_delivery(sender, receivers)
    sender.send(200, 50)  # until the links are measured
    before = mesh.frames()
    batch = assert_exactly_once(sender, receivers, count=300, rate=100)
    assert (mesh.frames() - before).total / len(batch) <= 0.6 * 25


def test_each_half_of_a_split_has_a_leader_and_the_whole_has_one(make_mesh):
    mesh, sender, receivers = stream_across(make_mesh, chain(6), "", GROUP, 2, [1, 3, 4, 6])
    mesh.cut(3, 4)
    wait_for(lambda: mesh.tree(GROUP, "123") and mesh.tree(GROUP, "456"), "a tree in each half")
    assert len(leaders(mesh)) == 2
    assert_exactly_once(mesh.sender(5, GROUP), receivers[2:], count=10)
    mesh.restore(3, 4)
    wait_for(lambda: len(mesh.tree(GROUP) or ()) == 5, "one tree")
    assert_exactly_once(sender, receivers)


def test_daemon_needs_only_an_interface_and_is_silent_without_work(make_mesh):
    mesh = make_mesh(chain(3))
    early = mesh.receiver(3, GROUP)
    mesh.start(arguments=["wlan0"])
    wait_for_delivery(mesh.sender(1, GROUP), [early])
    assert mesh.group(3, GROUP)["protocol"] == "maodv"
    early.close()
    wait_for_silence(mesh, "control", 6)


def test_stopping_daemon_prunes_itself(make_mesh):
    config = "maodv = { allowed_hello_loss = 100; };"
    mesh, _, _ = stream_across(make_mesh, chain(3), config, GROUP, 2, [1, 3])
    leaf = max({"1", "3"} - set(wait_for(lambda: mesh.tree(GROUP) and leaders(mesh), "one tree")))
    assert mesh.address(leaf) in mesh.group(2, GROUP)["downstream"]
    mesh.stop(leaf)
    wait_for(lambda: mesh.address(leaf) not in mesh.group(2, GROUP).get("downstream", ()),
             "the branch to go", timeout=20)


def test_unicast_frames_carry_a_tree_over_lossy_links(make_mesh, forwarding):
    if forwarding == "mroute":
        pytest.skip("the kernel's cache sends only group-addressed frames")
    mesh, sender, (receiver,) = stream_across(make_mesh, chain(6), "", GROUP, 1, [6])
    with mesh.changes():
        for node in range(1, 6):
            mesh.degrade(node, node + 1, Loss(group=0.2))
    batch = sender.send(600, 100)
    wait_for_delivery(sender, [receiver])
    assert receiver.tally(batch).received >= 0.99 * len(batch)
    assert mesh.counter(3, "maodv_repairs") == 0


def test_iperf_socat_and_mgen_work_unmodified(make_mesh, tmp_path):
    mesh, _, _ = stream_across(make_mesh, chain(4), "", GROUP, 1, [4])
    output = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    socat = mesh.spawn(4, "socat", "-u", f"UDP4-RECVFROM:6000,ip-add-membership={GROUP}:wlan0", "-",
                       **output)
    iperf = mesh.spawn(4, "iperf", "-s", "-u", "-B", GROUP, "-P", 1, **output)
    log = tmp_path / "mgen.log"
    mesh.spawn(4, "mgen", "flush", "event", "LISTEN UDP 6001", "event", f"JOIN {GROUP}", "output",
               log, **output)
    wait_for(lambda: all(f":{port} " in mesh.run(4, "ss", "-uan").stdout
                         for port in (5001, 6000, 6001)), "the three to listen")

    mesh.run(1, "socat", "-u", "-", f"UDP4-DATAGRAM:{GROUP}:6000,ip-multicast-ttl=8", stdin="hello")
    assert socat.communicate(timeout=60)[0] == "hello"
    mesh.run(1, "iperf", "-u", "-c", GROUP, "-T", 8, "-t", 1, "-b", "500k")
    report = next(line for line in iperf.stdout if "%)" in line)
    assert re.search(r" 0/ *[1-9]\d+ ", report)
    mesh.spawn(1, "mgen", "event", f"ON 1 UDP DST {GROUP}/6001 PERIODIC [50 200] COUNT 20 TTL 8",
               **output)
    wait_for(lambda: log.read_text().count("RECV") == 20, "mgen's datagrams")


@pytest.mark.forwarding("bpf")
def test_tshark_decodes_the_base_messages(make_mesh, tmp_path):
    mesh = make_mesh(chain(4))
    capture = mesh.capture()
    mesh.start('unicast = { prefix = "10.77.0.0/24"; local_repair = false; };')
    wait_for_delivery(mesh.sender(1, GROUP), [mesh.receiver(4, GROUP)])
    mesh.spawn(1, "ping", "-q", "-i", 0.2, "-w", 60, mesh.address(4), stdout=subprocess.DEVNULL)
    mesh.run(1, "ping", "-c", 1, "-W", 30, mesh.address(4))
    mesh.cut(3, 4)
    wait_for(lambda: mesh.counter(3, "aodv_rerr_sent"), "a route error")
    pcap = capture.write_pcap(tmp_path / "aodv.pcap")
    assert {"1", "2", "3"} <= set(tshark(pcap, "-T", "fields", "-e", "aodv.type").split())
    assert not tshark(pcap, "-o", "udp.check_checksum:TRUE", "-o", "ip.check_checksum:TRUE", "-Y",
                      "aodv.type <= 3 && (_ws.malformed || _ws.expert.severity >= warning)")
