"""Signed control messages and limits, with real daemons."""

import os
import re
import socket
import struct
from pathlib import Path

import pytest

from harness import (assert_delivered, assert_exactly_once, run, stream_across, tshark, wait_for,
                     wait_for_delivery)
from protocols import GROUP, for_each_mode, for_modes
from roamcast_lab.shapes import chain, grid

pytestmark = pytest.mark.forwarding("bpf")


@pytest.fixture
def keygen(programs):
    return lambda *arguments: run(programs.find("roamcastctl"), "keygen", *arguments,
                                  check=True).stdout


def give_keys(mesh, node, *keys, config="", settings=""):
    path = mesh.run_directory(node) / "mesh.key"
    path.touch(0o600)
    path.write_text("".join(keys))
    mesh.configure(node, f'{config} security = {{ key_file = "{path}"; {settings} }};')


@for_each_mode(lambda mode: mode.name not in ("all", "dsr"))
def test_nodes_without_the_key_take_no_part(make_mesh, keygen, mode):
    mesh, key = make_mesh(grid(3, 2, diagonals=True)), keygen()
    for node in (1, 2, 3, 6):
        give_keys(mesh, node, key, config=mode.config)
    give_keys(mesh, 4, keygen(), config=mode.config)
    mesh.configure(5, mode.config)
    mesh.start()
    for node in (4, 5):
        mesh.receiver(node, mode.group)
        mesh.sender(node, mode.group, port=5001).start(5)
    sender, receivers = mesh.sender(1, mode.group), mesh.receivers([3, 6], mode.group)
    wait_for_delivery(sender, receivers)
    assert_exactly_once(sender, receivers)
    assert {mesh.node_at(row["address"]) for row in mesh.ctl(2, "neighbors")} == {"1", "3", "6"}
    assert mesh.counter(2, "drop_unsigned") and mesh.counter(2, "drop_unknown_key")
    assert {mesh.node_at(row["member"]) for row in mesh.ctl(1, "ping", mode.group, 1)} == {"3", "6"}
    assert key.split()[-1] not in mesh.daemon(2).log()


@for_modes("maodv", "odmrp")
def test_signing_is_turned_on_and_its_key_changed_without_loss(make_mesh, keygen, mode, tmp_path):
    mesh, sender, receivers = stream_across(make_mesh, chain(4), mode.config, GROUP, 1, [4])
    capture, old, new = mesh.capture(), keygen(), keygen()
    first = sender.sent
    for keys, settings in (([old], "accept_unsigned = true;"), ([old], ""), ([old, new], ""),
                           ([new], "")):
        for node in mesh.nodes:
            give_keys(mesh, node, *keys, config=mode.config, settings=settings)
            mesh.ctl(node, "reload")
            sender.send(25, 50)
    assert_delivered(sender.since(first), receivers)
    assert mesh.ctl(2, "status")["signing"] == "on"
    assert not any(mesh.counter(node, "drop_unknown_key") for node in mesh.nodes)
    assert not tshark(capture.write_pcap(tmp_path / "signed.pcap"), "-Y",
                      "(packetbb || aodv.type <= 3) && (_ws.malformed || packetbb.error)")

    mesh.kill(2)
    mesh.start(nodes=[2])
    wait_for_delivery(sender, receivers)


def test_removing_a_nodes_public_key_shuts_it_out(make_mesh, keygen, tmp_path):
    mesh = make_mesh(chain(3))
    for node in mesh.nodes:
        keygen(tmp_path / node, mesh.address(node))
        mesh.configure(node, f'security = {{ node_key_file = "{tmp_path}/{node}.key"; '
                             f'trusted_keys = "{tmp_path}"; }}; neighbor_timeout_ms = 3000; '
                             'unicast = { prefix = "10.77.0.0/24"; };')
    assert "ED25519 Public-Key" in run("openssl", "pkey", "-pubin", "-in", tmp_path / "1.pem",
                                       "-text").stdout
    mesh.start()
    wait_for_delivery(mesh.sender(1, GROUP), mesh.receivers([2, 3], GROUP))
    mesh.run(1, "ping", "-c", 1, "-W", 30, mesh.address(3))
    (tmp_path / "3.pem").unlink()
    mesh.ctl(2, "reload")
    wait_for(lambda: mesh.address(3) not in str(mesh.ctl(2, "neighbors") + mesh.ctl(2, "groups")),
             "node 3 to be forgotten")


def test_key_that_only_root_may_read_still_reloads_after_leaving_root(make_mesh, keygen):
    mesh = make_mesh(chain(1))
    give_keys(mesh, 1, keygen())
    mesh.start(arguments=["-u", "nobody", "-f", mesh.daemon(1).config_file])
    give_keys(mesh, 1, keygen(), settings="accept_unsigned = true;")
    mesh.ctl(1, "reload")
    assert mesh.ctl(1, "status")["signing"] == "transition"


def neighbors_socket(mesh, node):
    with mesh.inside(node):
        return socket.socket(socket.AF_INET, socket.SOCK_DGRAM)


def test_malformed_messages_are_dropped_and_counted_by_reason(make_mesh):
    mesh = make_mesh(chain(2))
    mesh.start(nodes=[1])
    cases = [(654, b"\x01\x00\x00", "drop_aodv_truncated"),
             (654, b"\x09" * 24, "drop_aodv_unknown_type"),
             (654, b"\x05" + bytes(15), "drop_aodv_bad_address"),
             (654, b"\x05" + bytes(15) + b"\x03\x09", "drop_aodv_bad_extension"),
             (269, b"\x10", "drop_rfc5444_bad_version"),
             (269, b"\x00\xe0\x03\x00\x06\x00\x00", "drop_odmrp_invalid")]
    with neighbors_socket(mesh, 2) as sock:
        for port, payload, counter in cases:
            sock.sendto(payload, (mesh.address(1), port))
            wait_for(lambda: mesh.counter(1, counter) == 1, counter)


def resident_kib(mesh, node):
    status = Path(f"/proc/{mesh.daemon(node).process.pid}/status").read_text()
    return int(re.search(r"VmRSS:\s*(\d+)", status)[1])


def novel_message(n):
    """A well-formed RREQ, GRPH or Join Query with a new group and a new originator."""
    originator = struct.pack("!I", 0x0B000000 + n)
    if n % 3 == 0:
        return 654, b"\x01\x88\0\0" + struct.pack("!III", n, 0xEE000000 + n,
                                                  0) + originator + bytes(4)
    if n % 3 == 1:
        return 654, b"\x05\0\0\0" + originator + struct.pack("!II", 0xEE000000 + n, 1)
    return 269, (b"\0\xe0\x93\0\x17" + originator + b"\0\1\0\0\1\0"
                 + struct.pack("!I", 0xED000000 + n) + b"\0\3\x80\x80\0")


def test_a_million_new_groups_and_originators_leave_a_node_working(make_mesh):
    mesh = make_mesh(chain(3).add_link(2, 4))
    mesh.start('groups = ( { address = "237.0.0.0/8"; protocol = "odmrp"; } );', [1, 2, 3])
    sender, receivers = mesh.sender(1, GROUP), [mesh.receiver(3, GROUP)]
    wait_for_delivery(sender, receivers)
    sender.start(50)
    memory = []
    with neighbors_socket(mesh, 4) as sock:
        for first in range(0, 1_000_000, 2000):
            for n in range(first, first + 2000):
                port, payload = novel_message(n)
                sock.sendto(payload, (mesh.address(2), port))
            os.sched_yield()
            if first % 100_000 == 0:
                assert mesh.ctl(2, "status")["groups"] <= 2000
                memory.append(resident_kib(mesh, 2))
    assert_delivered(sender.stop(), receivers)
    assert mesh.counter(2, "limit_traces") and mesh.counter(2, "limit_groups")
    assert memory[-1] <= 1.2 * memory[2]
