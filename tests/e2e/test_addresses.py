"""Nodes that have several addresses, and sources that share one."""

import pytest

from harness import wait_for
from hosts import (CONFIG, NOT_IN_THE_VM, UNICAST, Streams, command_of_cure, findings, pings, shell,
                   wait_until_named)
from protocols import FLOOD, GROUP, rules
from roamcast_lab.shapes import chain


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


@pytest.mark.forwarding("bpf")
@pytest.mark.parametrize("harm", ["sysctl net/ipv6/conf/wlan0/disable_ipv6=1",
                                  "ip -6 address flush dev wlan0 scope link"])
def test_cure_for_a_missing_link_local_address_works(make_mesh, harm):
    mesh = make_mesh(chain(1))
    shell(mesh, 1, f"sysctl net/ipv6/conf/wlan0/addr_gen_mode=1; {harm}")
    mesh.start("probe_wait_ms = 100;")
    mesh.ctl(1, "join", "ff15::1")
    shell(mesh, 1, command_of_cure(mesh, 1, "address"))
    wait_for(lambda: not findings(mesh, 1, "address"), "the finding to go")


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


@NOT_IN_THE_VM
def test_far_twins_are_named_under_tree_protocols(make_mesh):
    """The ends of the chain share an address, and so do the hosts behind them."""
    mesh = make_mesh(chain(5).add_lan("west", 1, "a").add_lan("east", 5, "b"))
    shell(mesh, 5, "ip -4 address flush dev wlan0; ip address add 10.77.0.1/24 dev wlan0")
    for host in "ab":
        shell(mesh, host, "ip address add fd00::9/64 dev eth0 nodad; "
              f"ip address delete {mesh.address(host, 6)}/64 dev eth0")
    mesh.start("probe_wait_ms = 100;")
    for node, group in ((1, "239.0.0.1"), (5, "239.0.0.2"), ("a", "ff15::1"), ("b", "ff15::2")):
        mesh.sender(node, group).start(10)
    for node in (1, 5):
        wait_until_named(mesh, node, "duplicate-address", "host have the same address, 10.77.0.1")
        wait_until_named(mesh, node, "duplicate-address", "mesh have the same address, fd00::9")
    assert not findings(mesh, 3, "duplicate-address")


@pytest.mark.compat
@pytest.mark.releases("780dd60")
@pytest.mark.forwarding("bpf")
def test_twins_find_each_other_across_nodes_of_the_first_release(make_mesh, old_programs):
    mesh = make_mesh(chain(4))
    shell(mesh, 4, "ip -4 address flush dev wlan0; ip address add 10.77.0.1/24 dev wlan0")
    mesh.install(old_programs, [2, 3])
    mesh.start("probe_wait_ms = 100;")
    mesh.sender(1, GROUP).start(10)
    for node in (1, 4):
        wait_until_named(mesh, node, "duplicate-address", "host have the same address, 10.77.0.1")
