"""ODMRP, the flooding modes, broadcasts and policy."""

import subprocess

import pytest

from harness import (assert_exactly_once, stream_across, tshark, wait_for, wait_for_delivery,
                     wait_for_silence)
from protocols import BY_NAME, FLOOD, FLOOD6, GROUP, GROUP6, for_modes, rules
from roamcast_lab.shapes import chain, grey_line, grid
from roamcast_lab.topology import Loss

PLAIN = FLOOD.config_with("repair_ms = 0;")


@pytest.mark.large
@pytest.mark.parametrize("rule", ['protocol = "flood";', 'protocol = "flood"; relays = "mpr";',
                                  'protocol = "odmrp";'], ids=["ecds", "mpr", "odmrp"])
def test_mode_takes_at_most_70_percent_of_the_frames_of_all(make_mesh, rule):
    mesh, sender, receivers = stream_across(make_mesh, grid(5, 5, diagonals=True),
                                            rules((GROUP, rule)), GROUP, 3, [1, 10, 21, 25])
    sender.send(200, 50)  # until the neighbors are known
    before = mesh.frames()
    batch = assert_exactly_once(sender, receivers, count=200, rate=50)
    assert (mesh.frames() - before).total / len(batch) <= 0.7 * 25


def test_every_node_relays_once_under_all_and_nothing_else_is_sent(make_mesh):
    mesh, sender, receivers = stream_across(make_mesh, grid(3, 2, diagonals=True), PLAIN,
                                            GROUP, 1, [2, 6])
    before = mesh.frames()
    batch = assert_exactly_once(sender, receivers)
    wait_for(lambda: (mesh.frames() - before).data >= 6 * len(batch), "every node to relay")
    wait_for_silence(mesh, "data", 0.3)
    frames = mesh.frames() - before
    assert frames.data <= 6 * (len(batch) + 1) and frames.control == 0


@for_modes("odmrp", "odmrp6")
def test_odmrp_delivers_around_a_one_way_link(make_mesh, mode):
    topology = chain(5).add_link(1, 5, one_way=True).add_link(5, 6)
    mesh, sender, receivers = stream_across(make_mesh, topology, mode.config, mode.group, 1, [6])
    assert_exactly_once(sender, receivers)
    assert any(row["blacklisted"] for row in mesh.ctl(5, "neighbors"))
    assert mesh.group(3, mode.group)["role"] == "forwarder"


@for_modes("odmrp", "odmrp6", "srmp")
def test_break_in_a_running_stream_calls_the_source(make_mesh, mode):
    """No periodic flood or route error comes within the test's time."""
    slow = ("odmrp = { route_refresh_interval_ms = 600000; fg_timeout_ms = 700000; "
            "route_timeout_ms = 700000; }; srmp = { request_interval_ms = 600000; "
            "route_validation_timeout_ms = 700000; allowed_beacon_loss = 100; };")
    mesh, sender, receivers = stream_across(make_mesh, chain(5), mode.config + slow, mode.group,
                                            1, [4])
    before = receivers[0].tally(sender.since(0)).received
    sender.start(25)
    wait_for(lambda: receivers[0].tally(sender.since(0)).received > before + 25, "a stream")
    wait_for(lambda: all(row["quality_in"] for row in mesh.ctl(3, "neighbors")), "link reports")
    with mesh.changes():
        mesh.connect(1, 5)
        mesh.cut(2, 3)
    wait_for(lambda: mesh.counter(5, "break_calls_sent"), "a call to pass")
    sender.stop()
    wait_for_delivery(sender, receivers)
    assert mesh.group(5, mode.group)["role"] == "forwarder"


def test_flooding_delivers_about_a_third_over_five_lossy_hops(make_mesh):
    mesh, sender, (receiver,) = stream_across(make_mesh, chain(6), PLAIN, GROUP, 1, [6])
    with mesh.changes():
        for node in range(1, 6):
            mesh.degrade(node, node + 1, Loss(group=0.2))
    batch = sender.send(600, 200)
    assert 0.2 < receiver.tally(batch).received / len(batch) < 0.45


def test_ecds_relays_along_the_good_links_of_a_grey_line(make_mesh):
    """Plain flooding delivers 0.63 here, which is six standard errors above the bound."""
    mesh = make_mesh(grey_line(8))
    mesh.start(BY_NAME["ecds"].config_with("repair_ms = 0;"))
    sender, receiver = mesh.sender(1, GROUP), mesh.receiver(8, GROUP)

    def symmetric(node):
        return {int(mesh.node_at(row["address"])) for row in mesh.ctl(node, "neighbors")
                if row.get("link") == "symmetric"}

    def has_settled():
        sender.send(100, 100)
        return all(symmetric(node) == {node - 1, node + 1} for node in range(2, 8))

    wait_for(has_settled, "only the links to next nodes to be symmetric", 90)
    wait_for(lambda: receiver.tally(sender.send(500, 200)).received >= 250,
             "half of a batch to arrive", 20)


def test_neighbors_show_links_and_relay_choices(make_mesh):
    mesh = make_mesh(chain(3).add_link(4, 1, one_way=True))
    mesh.start(rules((GROUP, 'protocol = "flood"; relays = "mpr";')))

    def links(node):
        return {mesh.node_at(row["address"]): (row.get("link"), row.get("mpr"), row.get("selector"))
                for row in mesh.ctl(node, "neighbors")}

    wait_for(lambda: links(1) == {"2": ("symmetric", True, False), "4": ("heard", False, False)}
             and links(2)["1"] == ("symmetric", False, True), lambda: f"{links(1)}, {links(2)}")


@pytest.mark.parametrize("address", ["255.255.255.255", "10.77.0.255"])
@for_modes("all", "dsr")
def test_broadcast_to_a_listed_port_crosses_the_mesh(make_mesh, mode, address):
    config = rules((address, mode.rule + " ports = [5000, 17];"))
    mesh, sender, receivers = stream_across(make_mesh, chain(3), config, address, 1, [2, 3])
    near, far = mesh.receivers([2, 3], address, port=5001)
    unlisted = assert_exactly_once(mesh.sender(1, address, port=5001), [near], count=5, size=3000)
    assert_exactly_once(sender, receivers, count=5, size=3000)
    assert not far.datagrams(unlisted)


def test_longest_prefix_wins_and_none_leaves_a_group_alone(make_mesh):
    config = rules(("239.0.0.0/8", FLOOD.rule), ("239.5.0.0/16", 'protocol = "none";'),
                   ("239.5.5.5", 'protocol = "dsr-flood";'))
    mesh, sender, receivers = stream_across(make_mesh, chain(3), config, "239.5.5.5", 1, [3])
    near, far = mesh.receivers([2, 3], "239.5.0.1")
    batch = assert_exactly_once(mesh.sender(1, "239.5.0.1"), [near], count=5)
    assert_exactly_once(sender, receivers, count=5)
    assert not far.datagrams(batch)
    assert [(r["group"], r["protocol"]) for r in mesh.ctl(3, "groups")] == [
        ("239.5.5.5", "dsr-flood")]


@for_modes("all", "dsr")
def test_rate_limit_drops_the_excess_at_the_source(make_mesh, mode):
    mesh, sender, (receiver,) = stream_across(
        make_mesh, chain(3), mode.config_with("rate_limit_kbps = 100;"), GROUP, 1, [3])
    batch = sender.send(200, 200, size=1000)
    wait_for_delivery(sender, [receiver])
    datagrams = receiver.datagrams(batch)
    seconds = datagrams[-1].sent - datagrams[0].sent
    assert 5 <= len(datagrams) <= 100_000 / 8 / 1000 * (seconds + 0.5)
    assert mesh.counter(1, "drop_rate_limit") >= len(batch) - len(datagrams) - 1


@for_modes("admr", "srmp", "dsr")
def test_rate_limit_drops_the_excess_at_a_relay(make_mesh, mode):
    mesh = make_mesh(chain(3))
    mesh.start(mode.config, [1, 3])
    mesh.start(mode.config_with("rate_limit_kbps = 100;"), [2])
    sender, (near, far) = mesh.sender(1, GROUP), mesh.receivers([2, 3], GROUP)
    wait_for_delivery(sender, [near, far])
    batch = assert_exactly_once(sender, [near], count=100, size=1000)
    wait_for_delivery(sender, [far])
    seconds = near.datagrams(batch)[-1].sent - near.datagrams(batch)[0].sent
    assert 5 <= len(far.datagrams(batch)) <= 100_000 / 8 / 1000 * (seconds + 1)
    assert mesh.counter(2, "drop_rate_limit") and not mesh.counter(1, "drop_rate_limit")


@for_modes("odmrp", "odmrp6")
def test_source_specific_join_draws_only_that_source(make_mesh, mode):
    mesh = make_mesh(chain(5))
    mesh.start(mode.config)
    receiver = mesh.receiver(3, mode.group, sources=[mesh.address(1, mode.version)])
    wanted, unwanted = mesh.sender(1, mode.group), mesh.sender(5, mode.group)
    unwanted.start(20)
    wait_for_delivery(wanted, [receiver])
    assert_exactly_once(wanted, [receiver], count=100)
    assert not receiver.datagrams(unwanted.stop())
    assert mesh.frames(4, 5).data == 0


def test_protocol_mismatch_is_logged_once_and_counted(make_mesh):
    mesh = make_mesh(chain(2))
    mesh.start("", [1])
    mesh.start(BY_NAME["odmrp"].config, [2])
    mesh.ctl(1, "join", GROUP)
    wait_for(lambda: mesh.counter(2, "protocol_mismatch") >= 3, "three mismatches")
    assert mesh.daemon(2).log().count("runs maodv for 239.1.2.3, and this node runs odmrp") == 1


@pytest.mark.forwarding("bpf")
def test_tshark_decodes_rfc5444_nhdp_and_dsr(make_mesh, tmp_path):
    mesh = make_mesh(chain(3))
    capture = mesh.capture()
    groups = {"239.0.0.1": 'protocol = "odmrp";', "ff15::1": 'protocol = "odmrp";',
              "239.0.0.2": 'protocol = "dsr-flood";', "239.0.0.3": BY_NAME["mpr6"].rule,
              "ff15::3": BY_NAME["ecds"].rule}
    mesh.start(rules(*groups.items()))
    for group in groups:
        wait_for_delivery(mesh.sender(1, group), [mesh.receiver(3, group)])
    wait_for(lambda: mesh.counter(2, "nhdp_hello_sent") >= 8, "hellos")
    pcap = capture.write_pcap(tmp_path / "manet.pcap")
    types = tshark(pcap, "-T", "fields", "-e", "packetbb.msg.type").replace(",", " ").split()
    assert {"0", "224", "225"} <= set(types)
    assert mesh.address(2) in tshark(pcap, "-T", "fields", "-e", "dsr.option.rreq.address")
    assert not tshark(pcap, "-Y", "(packetbb || dsr) && (_ws.malformed || packetbb.error || "
                                  "_ws.expert.severity >= warning)")


@pytest.mark.forwarding("bpf", "user")
@for_modes(FLOOD, FLOOD6)
def test_nrlsmf_and_roamcast_relay_for_each_other(make_mesh, nrlsmf, mode):
    mesh = make_mesh(chain(6))
    for node in mesh.nodes:
        mesh.run(node, "ethtool", "-K", "wlan0", "tx", "off")
    mesh.start(rules((GROUP, mode.rule), (GROUP6, mode.rule)), [1, 3, 5, 6])
    for node in (2, 4):
        family = ["ipv6", "hash", "MD5"] if mode.version == 6 else []
        mesh.spawn(node, nrlsmf, "instance", f"{mesh.name}-{node}", *family, "cf", "wlan0",
                   stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    for source, member in ((1, 6), (6, 1)):
        sender, receiver = mesh.sender(source, mode.group), mesh.receiver(member, mode.group)
        wait_for_delivery(sender, [receiver])
        assert_exactly_once(sender, [receiver])


@pytest.mark.forwarding("bpf", "user")
def test_queries_reach_a_node_that_has_no_flood_rule(make_mesh):
    meshed = ("239.9.9.9", 'protocol = "odmrp";')
    mesh = make_mesh(chain(3))
    mesh.start(rules(meshed, (GROUP, 'protocol = "flood"; join = true;')), [1, 2])
    mesh.start(rules(meshed), [3])
    wait_for(lambda: mesh.group(2, GROUP)["role"] == "leaf", "node 2 to leave the relay set")
    wait_for_delivery(mesh.sender(1, meshed[0]), [mesh.receiver(3, meshed[0])])
