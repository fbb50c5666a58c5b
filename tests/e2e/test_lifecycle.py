"""Starting, stopping, crashing, privileges and the choice of back end."""

import os
import pwd
import re
import signal
import socket
import subprocess
import time
from pathlib import Path

import pytest

from harness import assert_exactly_once, stream_across, wait_for, wait_for_delivery
from protocols import FLOOD, GROUP
from roamcast_lab.shapes import chain

NET_ADMIN_AND_RAW = 1 << 12 | 1 << 13


def host_state(mesh, node):
    return mesh.run(node, "sh", "-c", "tc qdisc; tc filter show dev wlan0 ingress; ip route; "
                    "ip -brief link; ip mrule 2>&1; sysctl net.ipv4.conf").stdout


def without(*capabilities):
    return ["setpriv", "--bounding-set=" + ",".join(f"-{name}" for name in capabilities)]


def fails_to_start(mesh, *arguments, wrapper=()):
    result = mesh.run(1, *wrapper, mesh.programs.find("roamcastd"), "-s",
                      mesh.run_directory(1) / "other.sock", *arguments, check=False)
    assert result.returncode == 1
    return result.stderr


def process_status(mesh, node):
    text = Path(f"/proc/{mesh.daemon(node).process.pid}/status").read_text()
    return dict(re.findall(r"(\w+):\s*(.*)", text))


@pytest.mark.parametrize("end", ["stop", "kill"])
def test_host_is_left_as_it_was_found(make_mesh, end):
    mesh = make_mesh(chain(2))
    mesh.run(1, "sysctl", "-w", "net.ipv4.conf.wlan0.rp_filter=1")
    before = host_state(mesh, 1)
    mesh.start('unicast = { prefix = "10.77.0.0/24"; };')
    sender, receivers = mesh.sender(1, GROUP), [mesh.receiver(2, GROUP)]
    wait_for_delivery(sender, receivers)
    assert host_state(mesh, 1) != before
    getattr(mesh, end)(1)
    wait_for(lambda: host_state(mesh, 1) == before, "the host to be tidied", timeout=5)
    assert_exactly_once(sender, receivers, count=5)


def test_restart_needs_no_cleaning_even_if_nothing_tidied_up(make_mesh, forwarding):
    mesh, sender, receivers = stream_across(make_mesh, chain(3), FLOOD.config, GROUP, 1, [3])
    pid = mesh.daemon(2).process.pid
    (tidier,) = mesh.run(2, "pgrep", "-P", pid).stdout.split()
    os.kill(int(tidier), signal.SIGKILL)
    mesh.kill(2)
    if forwarding != "user":
        other = "239.7.7.7"
        wait_for_delivery(mesh.sender(2, other), [mesh.receiver(3, other)], timeout=10)
    mesh.start(nodes=[2])
    wait_for_delivery(sender, receivers)
    mesh.stop(2)
    assert "clsact" not in host_state(mesh, 2)


@pytest.mark.forwarding("bpf")
def test_capability_that_a_change_of_user_lacks_is_named(make_mesh):
    mesh = make_mesh(chain(1))
    for capability in "chown", "setuid":
        assert f"CAP_{capability.upper()}" in fails_to_start(mesh, "-u", "nobody", "wlan0",
                                                             wrapper=without(capability))


def test_other_tc_filters_stay(make_mesh):
    mesh = make_mesh(chain(1))
    mesh.start()
    mesh.run(1, "tc", "filter", "add", "dev", "wlan0", "ingress", "u32", "match", "u8", 0, 0)
    mesh.stop(1)
    assert "u32" in host_state(mesh, 1) and "bpf" not in host_state(mesh, 1)


def test_obstacles_are_named(make_mesh):
    mesh = make_mesh(chain(1))
    assert "CAP_NET_ADMIN and CAP_NET_RAW" in fails_to_start(
        mesh, "wlan0", wrapper=without("net_admin", "net_raw"))
    assert 'no user "nobody-here"' in fails_to_start(mesh, "-u", "nobody-here", "wlan0")
    assert "cannot drop privileges" in fails_to_start(mesh, "-u", "nobody", "wlan0",
                                                      wrapper=without("setuid"))
    mesh.run(1, "tc", "qdisc", "add", "dev", "wlan0", "ingress")
    mesh.run(1, "tc", "filter", "add", "dev", "wlan0", "ingress", "u32", "match", "u8", 0, 0)
    assert "ingress qdisc" in fails_to_start(mesh, "wlan0")
    mesh.run(1, "tc", "qdisc", "delete", "dev", "wlan0", "ingress")
    mesh.start()
    assert "already running" in fails_to_start(mesh, "wlan0")


def test_auto_takes_the_first_back_end_that_works(make_mesh):
    mesh = make_mesh(chain(3))
    config = FLOOD.config + 'forwarding = "auto";'
    mesh.start(config, [1])
    mesh.start(config, [2, 3], wrapper=without("bpf", "sys_admin"))
    assert mesh.ctl(1, "status")["forwarding"] == "bpf"
    status = mesh.ctl(2, "status")
    assert status["forwarding"] == "user"
    assert "CAP_BPF" in status["forwarding_reason"]
    assert "kernel" in mesh.daemon(2).run_ctl("doctor").stdout
    sender, receivers = mesh.sender(1, GROUP), mesh.receivers([2, 3], GROUP)
    wait_for_delivery(sender, receivers)
    assert_exactly_once(sender, receivers)


def test_daemon_gives_up_root_and_still_follows_interfaces_and_reloads(make_mesh):
    mesh = make_mesh(chain(3).add_link(2, 4, channel=1))
    mesh.start(FLOOD.config, [1, 3, 4])
    mesh.configure(2, FLOOD.config + 'interfaces = ( { name = "wlan0"; } );')
    mesh.start(nodes=[2], arguments=["--user", "nobody", "-f", mesh.daemon(2).config_file])
    nobody = pwd.getpwnam("nobody")
    for node, uid in ((1, 0), (2, nobody.pw_uid)):
        status = process_status(mesh, node)
        assert status["Uid"].split() == [str(uid)] * 4 and status["NoNewPrivs"] == "1"
        assert int(status["CapPrm"], 16) == int(status["CapEff"], 16) == NET_ADMIN_AND_RAW
    socket_file = mesh.daemon(2).socket.stat()
    assert (socket_file.st_mode & 0o777, socket_file.st_gid) == (0o660, nobody.pw_gid)

    mesh.unplug(2)
    mesh.plug(2)
    mesh.configure(2, FLOOD.config)
    mesh.ctl(2, "reload")
    wait_for_delivery(mesh.sender(1, GROUP), mesh.receivers([3, 4], GROUP))


def test_service_manager_hears_of_readiness_and_life(make_mesh):
    mesh = make_mesh(chain(1))
    path = mesh.run_directory(1) / "notify"
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager:
        manager.bind(str(path))
        manager.settimeout(60)
        mesh.start(wrapper=["env", f"NOTIFY_SOCKET={path}"])
        assert [manager.recv(64), manager.recv(64)] == [b"READY=1", b"WATCHDOG=1"]


@pytest.mark.forwarding("bpf", "mroute")
def test_relayed_data_does_not_pass_through_the_daemon(make_mesh):
    mesh, sender, receivers = stream_across(make_mesh, chain(3), "", GROUP, 1, [2, 3])
    before = [mesh.counter(node, "data_through_daemon") for node in mesh.nodes]
    assert_exactly_once(sender, receivers)
    assert [mesh.counter(node, "data_through_daemon") for node in mesh.nodes] == before


def test_daemons_route_whatever_offset_their_time_namespace_has(make_mesh):
    if not Path("/proc/self/ns/time").exists():
        pytest.skip("the kernel has no time namespaces")
    mesh = make_mesh(chain(3))
    # No offset may put the clock below zero.
    for node, offset in (1, 10 ** 8), (2, 1 - int(time.monotonic())):
        holder = mesh.spawn(node, "unshare", "--time", f"--monotonic={offset}", "--kill-child",
                            "sh", "-c", "echo; exec sleep infinity", stdout=subprocess.PIPE)
        holder.stdout.readline()
        mesh.start(nodes=[node],
                   wrapper=["nsenter", f"--time=/proc/{holder.pid}/ns/time_for_children"])
    # On older kernels, this daemon stays outside the namespace that its children would enter.
    mesh.start(nodes=[3], wrapper=["unshare", "--time", "--monotonic=3600"])
    sender, receivers = mesh.sender(1, GROUP), mesh.receivers([2, 3], GROUP)
    wait_for_delivery(sender, receivers, timeout=15)
    assert_exactly_once(sender, receivers, count=10)
    for node in mesh.nodes:
        assert all(0 <= row["idle_ms"] < 600_000 for row in mesh.ctl(node, "flows"))
