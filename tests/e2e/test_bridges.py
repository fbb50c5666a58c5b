"""Nodes beside bridges and switches that snoop, and the field kit that has both."""

import re

import pytest

from harness import wait_for
from hosts import CONFIG, NOT_IN_THE_VM, UNICAST, Streams, findings, pings, shell, wait_until_named
from roamcast_lab.shapes import chain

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


@pytest.mark.forwarding("mroute")
def test_batman_adv_outside_a_bridge_is_named(make_mesh):
    """This runs in the virtual machine, whose kernel has batman-adv."""
    mesh = make_mesh(chain(1).add_lan("lan", 1, "host"))
    if mesh.run(1, "ip", "link", "add", "bat0", "type", "batadv", check=False).returncode:
        pytest.skip("the kernel has no batman-adv")
    shell(mesh, 1, "ip link set eth0 master bat0; ip link set bat0 up")
    mesh.start('interfaces = ( { name = "wlan0"; }, { name = "bat0"; role = "lan"; } );'
               "probe_wait_ms = 100;")
    wait_until_named(mesh, 1, "bridge", "batman-adv passes to bat0")
    shell(mesh, 1, "ip link add br0 up type bridge; ip address add 10.99.0.1/24 dev br0; "
          "ip link set bat0 master br0")
    wait_for(lambda: not findings(mesh, 1, "bridge"), "the cure to end the finding")
