"""Nodes that Roamcast shares with bridges, switches, shapers, firewalls and other routing daemons.

Most tests carry one stream for each kind of data path at once, through one mesh.
"""

import json
import os
import re
import socket
import struct
import subprocess
from pathlib import Path

import pytest

from harness import assert_delivered, wait_for, wait_for_delivery
from protocols import FLOOD, GROUP, rules
from roamcast_lab.shapes import chain
from roamcast_lab.topology import Loss

# A tree, both families of a flood and of a mesh, and data under a header.
GROUPS = {"239.1.0.1": 'protocol = "maodv";', "239.1.0.2": 'protocol = "flood";',
          "ff15::2": 'protocol = "flood"; relays = "mpr";', "ff15::3": 'protocol = "odmrp";',
          "239.1.0.4": 'protocol = "dsr-flood";', "239.1.0.5": 'protocol = "odmrp";'}
CONFIG = rules(*GROUPS.items())
UNICAST = 'unicast = { prefix = "10.77.0.0/24"; };'
NOT_IN_THE_VM = pytest.mark.forwarding("bpf", "user")
UDP_SEGMENT, SO_NO_CHECK = 103, 11
IP_MTU_DISCOVER, IP_PMTUDISC_DONT, IP_PMTUDISC_DO = 10, 0, 2


class Streams:
    """One sender and one receiver for each group."""

    def __init__(self, mesh, source, member, groups=GROUPS, on=("", ""), **options):
        self.pairs = [(mesh.sender(source, group, interface=on[0], **options),
                       mesh.receiver(member, group, interface=on[1])) for group in groups]

    def check(self, count=20, size=None):
        for sender, _ in self.pairs:
            sender.send()  # so that all routes are sought at once
        for sender, receiver in self.pairs:
            wait_for_delivery(sender, [receiver], rate=100)
        for sender, receiver in self.pairs:
            assert_delivered(sender.send(count, 400, size), [receiver])


def shell(mesh, node, script):
    return mesh.run(node, "sh", "-ec", script).stdout


def findings(mesh, node, check):
    rows = json.loads(mesh.daemon(node).run_ctl("-j", "doctor").stdout)
    return " ".join(row["finding"] for row in rows if row["check"] == check)


def wait_until_named(mesh, node, check, text):
    """Waits until both the log and the doctor have the text."""
    wait_for(lambda: text in mesh.daemon(node).log(), f"'{text}' in the log")
    assert text in findings(mesh, node, check)


def pings(mesh, node, address):
    return mesh.run(node, "ping", "-c", 1, "-W", 1, address, check=False).returncode == 0


SNOOPING = ("mcast_snooping 1 mcast_query_use_ifaddr 1 mcast_igmp_version 3 "
            "mcast_mld_version 2 mcast_query_response_interval 10")


def bridge(mesh, node, name, *ports, options=SNOOPING):
    """Makes a bridge, which takes over the addresses of its first port."""
    first = mesh.interface(node, ports[0])
    mesh.run(node, "ip", "-batch", "-", stdin="\n".join([
        f"link add {name} address {first.mac} type bridge {options}",
        *(f"address flush dev {port}\nlink set {port} master {name}" for port in ports),
        f"address add {first.ipv4}/24 broadcast + dev {name}",
        f"address add {first.link_local}/64 dev {name} nodad",
        f"address add {first.ipv6}/64 dev {name} nodad", f"link set {name} up\n"]))
    wait_for(lambda: "ff00::/8" in shell(mesh, node, f"ip -6 route show table local dev {name}"),
             "the kernel to notice the bridge's carrier")
    if options == SNOOPING:
        # Only now does its first query have an address, and the short time for answers.
        shell(mesh, node, f"ip link set {name} type bridge mcast_querier 1")


def snoops(mesh, node, name):
    return "mcast_snooping 1" in shell(mesh, node, f"ip -details link show {name}")


@NOT_IN_THE_VM
@pytest.mark.parametrize("lan", ["eth0", "br1"])
def test_gateway_behind_a_switch_that_snoops_and_queries(make_mesh, lan):
    """With br1, the gateway's own LAN interface is a bridge that snoops too."""
    mesh = make_mesh(chain(2).add_lan("uplink", 2, "switch").add_lan("desk", "switch", "host"))
    bridge(mesh, "switch", "br0", "eth0", "eth1")  # 10.78.0.x is below the gateway's 10.78.1.2
    mesh.run("host", "sysctl", "-w", "net.ipv4.conf.eth0.force_igmp_version=2",
             "net.ipv6.conf.eth0.force_mld_version=1")
    inward, outward = Streams(mesh, "host", 1), Streams(mesh, 1, "host")
    if lan == "br1":
        bridge(mesh, 2, lan, "eth0", options="mcast_snooping 1")
    mesh.start(CONFIG, [1])
    mesh.start(CONFIG + f'interfaces = ( {{ name = "wlan0"; }}, '
                        f'{{ name = "{lan}"; role = "lan"; }} );', [2])
    inward.check()
    outward.check()
    assert re.search(r"router ports on br0:.*eth1", shell(mesh, "switch", "bridge -d mdb"))


@NOT_IN_THE_VM
@pytest.mark.parametrize("named", ["br0", "wlan0"])
def test_radios_are_ports_of_bridges_that_snoop(make_mesh, named):
    mesh = make_mesh(chain(3))
    for node in mesh.nodes:
        bridge(mesh, node, "br0", "wlan0")
    mesh.start(CONFIG + UNICAST + f'interfaces = ( {{ name = "{named}"; }} );')
    streams = Streams(mesh, 1, 3, on=("br0", "br0"))
    streams.check()
    wait_for(lambda: pings(mesh, 1, mesh.address(3)), "a unicast route")
    assert "mcast_snooping of the bridge br0" in mesh.daemon(2).log()

    shell(mesh, 2, "ip link set br0 type bridge mcast_snooping 1")
    wait_for(lambda: not snoops(mesh, 2, "br0"), "snooping to be turned off again")
    mesh.kill(2)
    wait_for(lambda: snoops(mesh, 2, "br0"), "snooping to be restored")


@pytest.mark.forwarding("bpf")
def test_radio_in_the_lans_bridge_is_named(make_mesh):
    mesh = make_mesh(chain(1).add_lan("lan", 1, "host"))
    bridge(mesh, 1, "br-lan", "eth0", "wlan0")
    mesh.start('interfaces = ( { name = "wlan0"; }, { name = "br-lan"; role = "lan"; } );')
    wait_until_named(mesh, 1, "bridge", "wlan0 is a port of the bridge br-lan")
    assert snoops(mesh, 1, "br-lan")


@pytest.mark.forwarding("bpf")
def test_forward_chain_that_drops_is_named(make_mesh):
    mesh = make_mesh(chain(1))
    mesh.run(1, "nft", "add table ip filter; add chain ip filter DOCKER-USER; add chain ip filter "
             "FORWARD { type filter hook forward priority 0; policy drop; }; "
             "add rule ip filter FORWARD jump DOCKER-USER; "
             "add rule ip filter FORWARD iifname docker0 accept")
    mesh.start(UNICAST + "probe_wait_ms = 100;")
    wait_until_named(mesh, 1, "forward", "chain FORWARD in table filter")
    mesh.run(1, "nft", "add rule ip filter DOCKER-USER iifname wlan0 oifname wlan0 accept")
    assert not findings(mesh, 1, "forward")


@pytest.mark.forwarding("bpf")
def test_address_in_the_unicast_prefix_is_preferred(make_mesh):
    mesh = make_mesh(chain(3))
    for node in mesh.nodes:
        shell(mesh, node, f"ip -4 address flush dev wlan0; "
              f"ip address add 169.254.7.{node}/16 dev wlan0 scope link; "
              f"ip address add 192.168.{node}.1/24 dev wlan0")
    mesh.start(CONFIG + UNICAST, [1])
    mesh.start(CONFIG, [2, 3])
    for node in mesh.nodes:
        assert mesh.ctl(node, "status")["address"] == f"192.168.{node}.1"
        shell(mesh, node, f"ip address add {mesh.address(node)}/24 dev wlan0")
    for node in (2, 3):
        mesh.configure(node, CONFIG + UNICAST)
        mesh.ctl(node, "reload")
    wait_for(lambda: pings(mesh, 1, mesh.address(3)), "a unicast route")
    assert [mesh.ctl(n, "status")["address"] for n in "123"] == [mesh.address(n) for n in "123"]
    Streams(mesh, 1, 3).check()
    assert "src 10.77.0.1" in shell(mesh, 1, "ip route show 224.0.0.0/4")


@NOT_IN_THE_VM
def test_one_address_twice_is_named(make_mesh):
    """Nodes 1 and 3 share an address, and so do the hosts behind nodes 2 and 4."""
    mesh = make_mesh(chain(3).add_link(2, 4).add_lan("west", 2, "a").add_lan("east", 4, "b"))
    shell(mesh, 3, "ip -4 address flush dev wlan0; ip address add 10.77.0.1/24 dev wlan0")
    for host in "ab":
        shell(mesh, host, "ip -4 address flush dev eth0; ip address add 192.168.1.9/24 dev eth0; "
              "ip address add fd00::9/64 dev eth0 nodad; "
              f"ip address delete {mesh.address(host, 6)}/64 dev eth0")
    mesh.start(rules(("239.0.0.0/8", 'protocol = "flood";'), ("ff15::/16", FLOOD.rule))
               + "probe_wait_ms = 100;")
    for node, group in ((1, GROUP), ("a", "239.0.0.1"), ("b", "239.0.0.2"), ("a", "ff15::1"),
                        ("b", "ff15::1")):
        mesh.sender(node, group).start(10)
    for node, text in ((3, "another host have the same address, 10.77.0.1"),
                       (2, "radios have the same address, 10.77.0.1"),
                       (4, "the mesh have the same address, 192.168.1.9"),
                       (4, "the mesh have the same address, fd00::9")):
        wait_until_named(mesh, node, "duplicate-address", text)


def redirected(mesh, node):
    link, = json.loads(shell(mesh, node, "ip -json -statistics link show ifb9"))
    return link["stats64"]["tx"]["packets"]


def shape(mesh, node, qdisc, priority=10):
    """Redirects all that arrives to an ifb, as SQM does."""
    hook = "ingress" if qdisc == "clsact" else "parent ffff:"
    shell(mesh, node, f"ip link add ifb9 up type ifb; tc qdisc replace dev wlan0 {qdisc}; "
          f"tc filter add dev wlan0 {hook} protocol all prio {priority} u32 match u32 0 0 "
          "flowid 1:1 action mirred egress redirect dev ifb9")


@NOT_IN_THE_VM
def test_shapers_keep_working_beside_the_daemon(make_mesh):
    mesh = make_mesh(chain(4))
    for node, qdisc in ((1, "ingress"), (2, "ingress"), (4, "clsact")):
        shape(mesh, node, qdisc)
    mesh.start(CONFIG + "probe_wait_ms = 100;")
    shape(mesh, 3, "clsact", priority=5)
    Streams(mesh, 1, 4).check()
    Streams(mesh, 4, 1).check()
    for a, b in ((1, 2), (3, 4)):
        before = redirected(mesh, a), redirected(mesh, b)
        mesh.run(a, "ping", "-c", 50, "-i", 0.002, mesh.address(b))
        assert redirected(mesh, a) >= before[0] + 50 and redirected(mesh, b) >= before[1] + 50

    mesh.stop(1)
    assert "qdisc ingress" in shell(mesh, 1, "tc qdisc show dev wlan0")
    assert "Redirect to device ifb9" in shell(mesh, 1, "tc filter show dev wlan0 parent ffff:")
    # A shaper that stops cannot delete the clsact qdisc, and leaves a filter that leads nowhere.
    shell(mesh, 2, "tc qdisc delete dev wlan0 ingress || true; ip link delete ifb9")
    wait_for(lambda: pings(mesh, 2, mesh.address(3)), "the filter to be removed")
    shell(mesh, 4, "tc filter add dev wlan0 ingress prio 1 protocol all u32 match u32 0 0 "
          "action mirred egress redirect dev ifb9")
    wait_until_named(mesh, 4, "tc", "priority 1 on wlan0")


def test_what_others_remove_is_put_back(make_mesh):
    def state(node):
        text = shell(mesh, node, "tc qdisc | grep -c clsact || true; ip route show proto 82; "
                     "tc filter show dev wlan0 ingress; tc filter show dev wlan0 egress; "
                     "ip mrule 2>&1 || true; cd /proc/sys/net/ipv4/conf; cat all/rp_filter "
                     "wlan0/rp_filter wlan0/forwarding wlan0/send_redirects")
        return re.sub(r"index \d+|roamcast\d+", "", text)

    mesh = make_mesh(chain(3))
    table = "mroute_table = 7;" if mesh.forwarding == "mroute" else ""
    mesh.start(CONFIG + UNICAST + table)
    streams = Streams(mesh, 1, 3, ["239.1.0.2", "ff15::3"])
    mesh.spawn(1, "ping", "-i", 0.2, "-w", 300, mesh.address(3), stdout=subprocess.DEVNULL)
    wait_for(lambda: "10.77.0.3 via" in state(1), "a unicast route")
    streams.check()

    def routes(node):
        return re.findall(r"^(?:10\.77\.0\.(?:\d+/|3 )|224).*", state(node), re.M)

    def rest(node):
        return re.sub(r"(?m)^10\.77\.0\.\d+ .*\n", "", state(node))

    before = [(routes(n), rest(n)) for n in (1, 2)]
    own_devices = "for d in $(ls /sys/class/net | grep roamcast); do {} || true; done"
    for harm in ("tc qdisc delete dev wlan0 clsact; ip route flush proto 82; "
                 "sysctl -w net.ipv4.conf.all.rp_filter=1 net.ipv4.conf.wlan0.forwarding=0; "
                 + own_devices.format("tc qdisc delete dev $d clsact")
                 + ("; ip mrule delete priority 21059" if table else ""),
                 "tc filter delete dev wlan0 egress; " + own_devices.format("ip link set $d down"),
                 own_devices.format("ip link delete $d")):
        for node in (1, 2):
            shell(mesh, node, harm)
        wait_for(lambda: [(routes(n), rest(n)) for n in (1, 2)] == before,
                 lambda: f"{before}; there is {state(1)}{state(2)}", 15)
        streams.check()
        wait_for(lambda: pings(mesh, 1, mesh.address(3)), "unicast to work")
    assert "filters of wlan0 were gone" in mesh.daemon(2).log()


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


@pytest.mark.forwarding("bpf")
def test_field_kit_recipe_serves_sleeping_phones(make_mesh, programs, tmp_path):
    page = (programs.bindir.parent / "share/man/man7/roamcast.7").read_text()
    recipe = page.split(".Ss A field kit")[1].split("\n.S")[0]
    config = re.search(r"^\.Bd -literal.*?\n(.*?)^\.Ed", recipe, re.M | re.S)[1]
    babeld = re.search(r"^babeld .*", recipe, re.M)[0]
    mesh = make_mesh(chain(3).add_lan("west", 1, "a").add_lan("east", 3, "b"))
    for node in "123":
        shell(mesh, node, "sysctl -w net.ipv4.ip_forward=1")
        if node != "2":
            bridge(mesh, node, "br-lan", "eth0", options="mcast_membership_interval 100")
        mesh.spawn(node, "sh", "-c", "exec " + babeld.replace("babeld", (
            f"babeld -I '' -S {tmp_path / node} -c /dev/null -H 0.5 -L {tmp_path / node}.log")))
    for phone, kit in (("a", 1), ("b", 3)):
        shell(mesh, phone, f"ip route replace default via {mesh.interface(kit, 'eth0').ipv4}; "
              "nft 'add table ip asleep; add chain ip asleep out { type filter hook output "
              "priority 0; }; add rule ip asleep out ip protocol igmp drop'")
    mesh.start(config + "lan = { query_interval_ms = 1000; query_response_interval_ms = 100; };")
    groups = ["239.2.3.1", "224.10.10.1", "239.255.255.1", "239.255.255.77"]
    Streams(mesh, "a", "b", groups, ttl=1).check()
    Streams(mesh, "b", "a", groups, ttl=1).check()
    wait_for(lambda: pings(mesh, "a", mesh.address("b")),
             lambda: "babeld's routes; " + "".join(shell(mesh, n, "ip route") for n in "123"))
    assert not findings(mesh, 1, "duplicate-address")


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
