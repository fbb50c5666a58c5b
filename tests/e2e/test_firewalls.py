"""Firewalls that keep a node from forwarding, or its programs from their groups."""

import pytest

from harness import wait_for
from hosts import UNICAST, command_of_cure, findings, pings, shell, wait_until_named
from roamcast_lab.shapes import chain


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


@pytest.mark.forwarding("bpf", "user")
@pytest.mark.parametrize("iptables", ["iptables-nft", "iptables-legacy"])
def test_forward_finding_follows_jumps_as_the_kernel_does(make_mesh, iptables):
    mesh = make_mesh(chain(3))
    if mesh.run(2, iptables, "-w", "-P", "FORWARD", "ACCEPT", check=False).returncode:
        pytest.skip(f"the kernel has no tables for {iptables}")
    mesh.start(UNICAST + "probe_wait_ms = 100;")
    wait_for(lambda: pings(mesh, 1, mesh.address(3)), "a unicast route")
    for rules, drops in (
            (["-P FORWARD DROP", "-N ZONE", "-A FORWARD -i wlan0 -j ZONE"], True),
            (["-A ZONE -i wlan0 -o eth0 -j ACCEPT"], True),
            (["-N OUT", "-A OUT -o wlan+ -j ACCEPT", "-A ZONE -g OUT"], False),
            (["-I OUT ! -i eth0 -j RETURN", "-A ZONE -j ACCEPT"], True),
            (["-P FORWARD ACCEPT", "-A FORWARD -p tcp -j DROP"], False),
            (["-I OUT -m comment --comment closed -j REJECT"], True),
            (["-I FORWARD -s 10.77.1.0/24 -j ACCEPT"], True),
            (["-I FORWARD -s 10.77.0.0/24 -d 10.64.0.0/10 -j ACCEPT"], False),
            (["-F FORWARD", "-A FORWARD -j DROP", "-I FORWARD -i wlan0 -p tcp -j ACCEPT"], True)):
        shell(mesh, 2, "; ".join(f"{iptables} -w {rule}" for rule in rules))
        assert bool(findings(mesh, 2, "forward")) == drops, rules
        if drops:
            assert not pings(mesh, 1, mesh.address(3)), rules
        else:
            wait_for(lambda: pings(mesh, 1, mesh.address(3)), f"unicast after {rules}")
    shell(mesh, 2, command_of_cure(mesh, 2, "forward"))
    assert not findings(mesh, 2, "forward")
    wait_for(lambda: pings(mesh, 1, mesh.address(3)), "unicast after the cure")


@pytest.mark.forwarding("bpf", "user")
def test_zones_are_followed_through_sets_and_maps(make_mesh):
    mesh = make_mesh(chain(1))
    mesh.start(UNICAST + "probe_wait_ms = 100;")
    mesh.run(1, "nft", "-f", "-", stdin="""table inet zones {
        chain open { accept; }
        chain shut { reject; }
        chain radio { iifname { "eth0", "eth1" } jump open; jump shut; }
        chain in { type filter hook input priority 0; iifname vmap { "wlan0": jump radio }; }
        chain on { type filter hook forward priority 0; jump radio; }
    }""")
    assert "chain in in table zones" in findings(mesh, 1, "firewall")
    assert "chain on in table zones" in findings(mesh, 1, "forward")
    mesh.run(1, "nft", "insert rule inet zones shut ip daddr 224.0.0.0/4 accept")
    assert not findings(mesh, 1, "firewall") and findings(mesh, 1, "forward")
    mesh.run(1, "nft", 'insert rule inet zones radio iifname { "wlan0", "wlan1" } goto open')
    assert not findings(mesh, 1, "forward")
