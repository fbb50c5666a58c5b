"""What only a kernel with multicast routing and simulated radios can show. See scripts/vm."""

import fcntl
import re
import socket
import subprocess
from pathlib import Path

import pytest

from harness import assert_exactly_once, stream_across, wait_for, wait_for_delivery
from protocols import BY_NAME, FLOOD, FLOOD6, GROUP, for_modes
from roamcast_lab.shapes import chain

pytestmark = pytest.mark.forwarding("mroute")
MRT_INIT = 200
ETH_P_ALL = 3
HWSIM_RATE_OFFSET = 17  # in its radiotap header, in units of 500 kbit/s


def cache(mesh, node, version=4):
    return mesh.run(node, "ip", f"-{version}", "-s", "mroute", "show", "table", "all").stdout


def hold_mroute_socket(mesh, node):
    with mesh.inside(node):
        holder = socket.socket(socket.AF_INET, socket.SOCK_RAW, socket.IPPROTO_IGMP)
    holder.setsockopt(socket.IPPROTO_IP, MRT_INIT, 1)
    return holder


@for_modes("maodv", FLOOD6)
def test_kernels_cache_copies_the_flow_and_forgets_it(make_mesh, mode):
    mesh, sender, receivers = stream_across(
        make_mesh, chain(3), mode.config + "flow_timeout_ms = 3000;", mode.group, 1, [2, 3])
    before = mesh.frames(2)
    assert_exactly_once(sender, receivers)
    assert 50 <= (mesh.frames(2) - before).group_data <= 51
    entry = re.search(rf"{mode.group}\)\s+Iif: wlan0\s+Oifs: wlan0.*\s+(\d+) packets",
                      cache(mesh, 2, mode.version))
    assert entry and int(entry[1]) >= 50
    wait_for(lambda: mode.group not in cache(mesh, 2, mode.version), "the entry to expire")


def test_entry_follows_the_wrong_interface_upcall(make_mesh):
    mesh, sender, receivers = stream_across(
        make_mesh, chain(3).add_link(1, 2, channel=1), FLOOD.config, GROUP, 1, [3])
    for segment in (0, 1):
        with mesh.changes():
            mesh.restore(1, 2)
            mesh.cut(1, 2, segment=1 - segment)
        wait_for(lambda: assert_exactly_once(sender, receivers, count=10)
                 and f"Iif: wlan{segment}" in cache(mesh, 2), "the entry to follow")


def test_held_socket_is_named_and_another_table_avoids_it(make_mesh):
    mesh = make_mesh(chain(3))
    with hold_mroute_socket(mesh, 2):
        mesh.configure(2, FLOOD.config)
        result = mesh.run(2, mesh.programs.find("roamcastd"), "-s", mesh.daemon(2).socket, "-f",
                          mesh.daemon(2).config_file, check=False)
        assert result.returncode == 1 and "another daemon holds" in result.stderr
        mesh.start(FLOOD.config + "mroute_table = 77;")
        sender, receivers = mesh.sender(1, GROUP), [mesh.receiver(3, GROUP)]
        wait_for_delivery(sender, receivers)
        assert_exactly_once(sender, receivers)
        assert re.search(r"Oifs: wlan0.*\n.*Table: 77", cache(mesh, 2))
        mesh.stop(2)
        assert "77" not in mesh.run(2, "ip", "mrule").stdout


@pytest.fixture
def hwsim(tmp_path_factory):
    """Three mac80211_hwsim radios. The kernel has one set, so the tests take turns."""
    with open(tmp_path_factory.getbasetemp().parent / "hwsim.lock", "w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        subprocess.run(["modprobe", "mac80211_hwsim", "radios=3"], check=True)
        yield sorted(Path("/sys/class/ieee80211").iterdir())
        subprocess.run(["rmmod", "mac80211_hwsim"], check=True)


@pytest.fixture
def make_radios(hwsim, make_mesh, programs):
    """Sets the radios up by the recipe in roamcast(7) that has these words.

    The ends do not hear each other.
    """
    def make(words):
        manual = (programs.bindir.parent / "share/man/man7/roamcast.7").read_text()
        (recipe,) = (block for block in re.findall(r"(?ms)^\.Bd .*?\n(.*?)^\.Ed", manual)
                     if words in block)
        mesh = make_mesh(chain(3))
        for node, phy, audience in zip(mesh.nodes, hwsim, (0b01, 0b11, 0b10), strict=True):
            (device,) = (path.name for path in (phy / "device/net").iterdir())
            Path(f"/sys/kernel/debug/ieee80211/{phy.name}/hwsim/group").write_text(str(audience))
            mesh.unplug(node)
            subprocess.run(["iw", "phy", phy.name, "set", "netns", "name", mesh.namespace(node)],
                           check=True)
            mesh.run(node, "sh", "-ec", f"ip link set {device} name wlan0\n"
                     + recipe.replace("10.77.0.5", str(mesh.address(node))))
        wait_for(lambda: [len(re.findall(r"authorized:\s+yes",
                                         mesh.run(node, "iw", "wlan0", "station", "dump").stdout))
                          for node in mesh.nodes] == [1, 2, 1], "the radios to find neighbors")
        return mesh

    return make


@pytest.mark.parametrize("words", ["ibss join", "mesh join"])
def test_recipe_sends_group_frames_at_6_mbit(make_radios, words):
    radios = make_radios(words)
    radios.start('forwarding = "mroute";' + FLOOD.config)
    sender, receivers = radios.sender(1, GROUP), [radios.receiver(3, GROUP)]
    wait_for_delivery(sender, receivers)
    subprocess.run(["ip", "link", "set", "hwsim0", "up"], check=True)
    with socket.socket(socket.AF_PACKET, socket.SOCK_RAW) as monitor:
        monitor.bind(("hwsim0", ETH_P_ALL))
        monitor.settimeout(10)
        assert_exactly_once(sender, receivers, count=10)
        rates = []
        while len(rates) < 10:
            frame = monitor.recv(4096)
            if socket.inet_aton(GROUP) in frame:
                rates.append(frame[HWSIM_RATE_OFFSET] / 2)
    assert set(rates) == {6}


def test_stream_crosses_real_802_11_in_unicast_and_group_frames(make_radios):
    radios = make_radios("ibss join")
    sender, receivers = radios.sender(1, GROUP), [radios.receiver(3, GROUP)]
    for config, counter in (('forwarding = "bpf";', "data_unicast_frames"),
                            ('forwarding = "bpf"; unicast_frames = 0;', "data_group_frames"),
                            ('forwarding = "mroute";', "data_group_frames")):
        radios.start(config)
        wait_for_delivery(sender, receivers)
        assert_exactly_once(sender, receivers)
        assert radios.counter(2, counter) >= 50
        assert len(radios.ctl(1, "neighbors")) == 1
        for node in radios.nodes:
            radios.stop(node)

    radios.start(BY_NAME["srmp"].config)
    wait_for_delivery(sender, receivers)
    wait_for(lambda: any(-100 < (row.get("signal_dbm") or 0) < 0
                         for row in radios.ctl(2, "neighbors")), "SRMP to read a signal")
