"""Plain hosts on LANs behind gateways."""

import pytest

from harness import assert_exactly_once, wait_for, wait_for_delivery, wait_for_silence
from protocols import FLOOD, FLOOD6, GROUP, for_each_mode, for_modes
from roamcast_lab.shapes import chain
from roamcast_lab.topology import Topology

QUICK = ("lan = { query_interval_ms = 1000; query_response_interval_ms = 800; "
         "last_member_query_interval_ms = 200; };")


def lan_wants(mesh, node, group):
    return "lan" in mesh.group(node, group).get("listeners", ())


@for_each_mode(lambda mode: mode.name != "ecds")
def test_hosts_behind_two_gateways_reach_each_other(make_mesh, mode):
    mesh = make_mesh(chain(4).add_lan("west", 1, "a").add_lan("east", 4, "b"))
    early = mesh.receiver("b", mode.group)
    mesh.start(mode.config)
    receivers = [early, mesh.receiver("a", mode.group), mesh.receiver(2, mode.group)]
    for sender in (mesh.sender("a", mode.group), mesh.sender("b", mode.group)):
        wait_for_delivery(sender, receivers)
        assert_exactly_once(sender, receivers, count=10)
        assert_exactly_once(sender, receivers, count=3, size=3000)


@pytest.mark.parametrize("old", [False, True], ids=["current", "old"])
@for_modes(FLOOD, FLOOD6)
def test_lan_is_served_until_its_last_listener_leaves(make_mesh, mode, old):
    mesh = make_mesh(chain(2).add_lan("lan", 2, "a", "b"))
    for host in "ab" if old else "":
        mesh.run(host, "sysctl", "-w", "net.ipv4.conf.eth0.force_igmp_version=2",
                 "net.ipv6.conf.eth0.force_mld_version=1")
    mesh.start(mode.config + QUICK)
    sender, (first, last) = mesh.sender(1, mode.group), mesh.receivers("ab", mode.group)
    wait_for_delivery(sender, [first, last])
    first.close()
    assert_exactly_once(sender, [last], count=40, rate=25)
    last.close()
    wait_for(lambda: not lan_wants(mesh, 2, mode.group), "the membership to end")
    before = mesh.frames(2, segment="lan")
    assert_exactly_once(sender, [mesh.receiver(1, mode.group)], count=10)
    assert not (mesh.frames(2, segment="lan") - before).data


def test_gateway_that_announces_itself_to_switches_sends_no_data(make_mesh):
    mesh = make_mesh(chain(1).add_lan("lan", 1, "a"))
    capture = mesh.capture(1)
    mesh.start()
    all_snoopers = {bytes.fromhex("01005e00006a"), bytes.fromhex("33330000006a")}
    wait_for(lambda: all_snoopers <= {f.data[:6] for f in capture.frames()},
             "a multicast router advertisement in each family")
    assert not mesh.frames(1, segment="lan").data


@for_modes(FLOOD, FLOOD6)
def test_source_filter_keeps_other_sources_off_the_lan(make_mesh, mode):
    mesh = make_mesh(chain(3).add_lan("lan", 2, "a"))
    mesh.start(mode.config_with("repair_ms = 0;"))  # no datagram of the warm-up may come late
    receiver = mesh.receiver("a", mode.group, sources=[mesh.address(1, mode.version)])
    wanted = mesh.sender(1, mode.group)
    wait_for_delivery(wanted, [receiver])
    wait_for_silence(mesh, "data", 0.2)
    before = mesh.frames(2, segment="lan")
    mesh.sender(3, mode.group).send(10)
    assert_exactly_once(wanted, [receiver], count=10)
    assert (mesh.frames(2, segment="lan") - before).data == 10


def test_join_rule_serves_a_quiet_host_and_reports_to_wired_routers(make_mesh):
    mesh = make_mesh(chain(2).add_lan("lan", 2, "a"))
    mesh.run("a", "nft", "add table ip quiet; add chain ip quiet out "
             "{ type filter hook output priority 0; }; add rule ip quiet out ip protocol igmp drop")
    capture = mesh.capture(2)
    mesh.start("", [1])
    mesh.start(f'groups = ( {{ address = "{GROUP}"; protocol = "maodv"; join = true; }} );', [2])
    wait_for_delivery(mesh.sender(1, GROUP), [mesh.receiver("a", GROUP)])
    assert not lan_wants(mesh, 2, GROUP)
    assert any(f.interface == "eth0" and f.packet[9] == 2 and f.packet[24] == 0x22
               and bytes([239, 1, 2, 3]) in f.packet for f in capture.frames())


def two_gateways():
    return (Topology().add_link(1, 3).add_link(2, 3).add_link(1, 2).add_link(3, 4)
            .add_lan("lan", 1, 2, "a"))


def forwarder(mesh, nodes):
    active = [n for n in nodes if mesh.ctl(n, "interfaces")[1]["state"] == "up"]
    return active[0] if len(active) == 1 else None


@for_modes("maodv", "odmrp6", "all", "dsr")
def test_two_gateways_give_one_copy_and_either_may_fail(make_mesh, mode):
    mesh = make_mesh(two_gateways())
    mesh.start(mode.config)
    receivers = mesh.receivers(["a", 4], mode.group)
    senders = [mesh.sender("a", mode.group), mesh.sender(4, mode.group)]

    def check():
        for sender in senders:
            wait_for_delivery(sender, receivers)
        for sender in senders:
            assert_exactly_once(sender, receivers, count=20)

    for end in (mesh.kill, mesh.stop):
        failing = wait_for(lambda: forwarder(mesh, "12"), "one gateway to forward")
        check()
        end(failing)
        check()
        mesh.start(nodes=[failing])
    wait_for_silence(mesh, "data", 0.5)


def test_second_querier_takes_over_before_memberships_expire(make_mesh):
    mesh = make_mesh(two_gateways())
    mesh.start(FLOOD.config + QUICK.replace("800", "2000").replace("= 1000", "= 2500"))
    receiver = mesh.receiver("a", GROUP)
    wait_for_delivery(mesh.sender(4, GROUP), [receiver])
    capture = mesh.capture(1, 2)

    def queriers():
        return [f.node for f in capture.frames() if f.packet[9] == 2 and f.packet[24] == 0x11]

    wait_for(lambda: queriers().count("1") >= 3, "the lower address to be the querier")
    assert "IPv4 querier" not in mesh.daemon(2).log()
    mesh.kill(1)
    asked = len(queriers())

    def has_taken_over():
        assert lan_wants(mesh, 2, GROUP)
        return "IPv4 querier" in mesh.daemon(2).log() and queriers()[asked:].count("2") >= 3

    wait_for(has_taken_over, "the other gateway's queries")
