"""The first promise, on the air: nodes of each earlier release work in one mesh with today's."""

import json
import time

import pytest

from harness import (FIRST_RELEASE, SECOND_RELEASE, assert_exactly_once, run, wait_for,
                     wait_for_delivery, wait_for_share)
from protocols import BY_NAME, GROUP, for_each_mode, for_modes
from roamcast_lab.shapes import chain, lossy_chain, ring
from roamcast_lab.topology import Loss, Topology

pytestmark = [pytest.mark.compat, pytest.mark.forwarding("bpf")]

UNICAST = 'unicast = { prefix = "10.77.0.0/24"; };'
for_each_signing = pytest.mark.parametrize("signing", ["unsigned", "shared_key", "node_keys"])
for_both_orders = pytest.mark.parametrize("first", ["old", "new"], ids="{}_first".format)
# The first release has no link reports, no repair, no surveys and no watch on a running stream.
since_the_second = pytest.mark.releases(SECOND_RELEASE)

# No timer of the protocols notices a break within a test's time, so only a test of the link can.
NO_TIMEOUTS = ("maodv = { allowed_hello_loss = 100; }; odmrp = { fg_timeout_ms = 700000; "
               "route_refresh_interval_ms = 600000; route_timeout_ms = 700000; };")
SIGNS_OF_A_BREAK = ("aodv_links_broken", "maodv_repairs", "break_calls_sent")
# Less than the 5 s between MAODV's group hellos, which could also bring a stream back.
LONGEST_GAP_S = 3


@pytest.fixture
def start_mixed(old_programs, make_mesh, tmp_path):
    """Starts a mesh whose routers alternate between the releases. The old one makes the keys."""
    def keygen(*arguments):
        return run(old_programs.find("roamcastctl"), "keygen", *arguments, check=True).stdout

    def security(mesh, node, signing):
        if signing == "shared_key":
            if not (tmp_path / "mesh.key").exists():
                (tmp_path / "mesh.key").touch(0o600)
                (tmp_path / "mesh.key").write_text(keygen())
            return f'security = {{ key_file = "{tmp_path}/mesh.key"; }};'
        if signing == "node_keys":
            radio = mesh.interface(node)
            keygen(tmp_path / node, radio.ipv4, radio.ipv6, radio.link_local)
            return (f'security = {{ node_key_file = "{tmp_path}/{node}.key"; '
                    f'trusted_keys = "{tmp_path}"; }};')
        return ""

    def start(topology, config, first, signing="unsigned"):
        mesh = make_mesh(topology)
        mesh.install(old_programs, mesh.routers[first == "new"::2])
        for node in mesh.routers:
            mesh.configure(node, config + security(mesh, node, signing))
        mesh.start()
        assert (mesh.ctl(1, "status")["signing"] == "on") == (signing != "unsigned")
        return mesh

    return start


def assert_streams_arrive_once(mesh, group, sources, members):
    receivers = mesh.receivers(members, group)
    senders = [mesh.sender(node, group) for node in sources]
    for sender in senders:
        wait_for_delivery(sender, receivers)
        assert_exactly_once(sender, receivers, count=20)
        assert_exactly_once(sender, receivers, count=2, size=3000)
    # A late second copy, such as a needless repair, shows only now.
    assert not any(r.tally(s.since(0)).duplicates for r in receivers for s in senders)


@pytest.mark.parametrize("signing, first", [
    ("unsigned", "old"), ("shared_key", "new"), ("node_keys", "old")])
@for_each_mode()
def test_every_datagram_crosses_a_mixed_chain_once(start_mixed, mode, signing, first):
    """Each release has a source, a member that relays, and a node that only relays."""
    mesh = start_mixed(chain(6), mode.config, first, signing)
    assert_streams_arrive_once(mesh, mode.group, [1, 6], [1, 2, 5, 6])


@for_modes("maodv", "odmrp6", "ecds", "admr")
def test_user_back_ends_of_both_releases_mix(start_mixed, mode):
    mesh = start_mixed(chain(4), mode.config + 'forwarding = "user";', "old")
    assert_streams_arrive_once(mesh, mode.group, [1, 4], [1, 4])


@for_both_orders
@for_modes("maodv", "odmrp", "admr", "srmp")
def test_mixed_ring_mends_a_break(start_mixed, mode, first):
    mesh = start_mixed(ring(6), mode.config, first)
    sender, receivers = mesh.sender(1, mode.group), mesh.receivers([3], mode.group)
    wait_for_delivery(sender, receivers)
    mesh.cut(2, 3)
    wait_for_delivery(sender, receivers)
    assert not receivers[0].tally(sender.since(0)).duplicates


@for_both_orders
@for_modes("maodv", "odmrp", "all")
def test_loss_brings_no_duplicate_to_a_mixed_chain(start_mixed, mode, first):
    mesh = start_mixed(chain(4), mode.config, first)
    sender, receivers = mesh.sender(1, mode.group), mesh.receivers([2, 3, 4], mode.group)
    wait_for_delivery(sender, receivers)
    with mesh.changes():
        for node in (1, 2, 3):
            mesh.degrade(node, node + 1, Loss(0.1, 0.1))
    sender.send(150, 50)
    mesh.restore_all()
    wait_for_delivery(sender, receivers)
    assert not any(r.tally(sender.since(0)).duplicates or r.foreign() for r in receivers)


@for_both_orders
@for_each_signing
def test_unicast_and_inquiries_cross_a_mixed_chain(start_mixed, signing, first):
    mesh = start_mixed(chain(4), UNICAST + "probe_wait_ms = 500;", first, signing)
    sender = mesh.sender(1, GROUP)
    wait_for_delivery(sender, mesh.receivers(mesh.nodes, GROUP))
    mesh.run(1, "ping", "-c", 1, "-W", 30, mesh.address(4))
    names = [mesh.address(node) for node in mesh.nodes]

    def members():
        return {row["member"]: row["hops"] for row in mesh.ctl(1, "ping", GROUP, 1)}

    def links():
        return {frozenset((row["address"], upstream)) for row in mesh.ctl(1, "topology", GROUP)
                for upstream in row["upstreams"]}

    wait_for(lambda: members() == dict(zip(names, range(4))), "every member to answer")
    wait_for(lambda: links() == set(map(frozenset, zip(names, names[1:]))), "the chain's links")
    wait_for(lambda: not mesh.daemon(1).run_ctl("doctor").returncode,
             lambda: "the doctor to stop saying " + mesh.daemon(1).run_ctl("doctor").stdout)


@for_both_orders
def test_gateways_of_both_releases_elect_one_forwarder(start_mixed, first):
    mesh = start_mixed(Topology().add_link(1, 2).add_link(1, 3).add_link(2, 3)
                       .add_lan("lan", 1, 2, "a"), "", first)
    wait_for(lambda: sum(mesh.ctl(n, "interfaces")[1]["state"] == "up" for n in (1, 2)) == 1,
             "one gateway to forward")
    assert_streams_arrive_once(mesh, GROUP, ["a", 3], ["a", 3])


def test_nodes_are_upgraded_one_by_one_over_what_the_old_daemon_left(old_programs, programs,
                                                                     make_mesh):
    def kernel_state():
        return [mesh.run(2, *command.split()).stdout
                for command in ("ip route", "sysctl net.ipv4.conf", "tc filter show dev wlan0 "
                                "ingress", "tc filter show dev wlan0 egress")]

    mesh = make_mesh(chain(3))
    before = kernel_state()
    mesh.install(old_programs, mesh.nodes)
    mesh.start(UNICAST)
    sender, receivers = mesh.sender(1, GROUP), mesh.receivers([3], GROUP)
    wait_for_delivery(sender, receivers)
    for node, end in ((2, mesh.kill), (1, mesh.stop), (3, mesh.kill)):
        end(node)
        mesh.install(programs, [node])
        mesh.start(nodes=[node])
        wait_for_delivery(sender, receivers)
    assert_exactly_once(sender, receivers)
    mesh.stop(2)
    assert kernel_state() == before


@pytest.mark.releases(FIRST_RELEASE)
@for_each_signing
def test_survey_crosses_old_nodes_and_shows_them_as_such(start_mixed, signing):
    mesh = start_mixed(chain(4), "", "new", signing)
    wait_for_delivery(mesh.sender(1, GROUP), mesh.receivers([4], GROUP))

    def states():
        return [node["state"] for node in mesh.ctl(1, "survey", GROUP)["nodes"]]

    wait_for(lambda: states() == ["answered", "old", "partial", "old"], lambda: f"not {states()}")


@since_the_second
@for_each_signing
def test_old_and_new_nodes_answer_each_others_surveys(start_mixed, signing):
    mesh = start_mixed(chain(4), "", "old", signing)
    sender = mesh.sender(1, GROUP)
    wait_for_delivery(sender, mesh.receivers([4], GROUP))
    sender.start(20)
    names = [mesh.address(node) for node in mesh.nodes]

    def view(asker):
        survey = mesh.ctl(asker, "survey", GROUP)
        hops = json.loads(mesh.daemon(asker).run_ctl("-j", "trace", GROUP).stdout)
        return ({node["address"]: node["state"] for node in survey["nodes"]},
                sorted(sorted((link["a"], link["b"])) for link in survey["links"] if link["cost"]),
                [(hop["from"], hop["address"]) for hop in hops if 15 <= hop["rate"] <= 25])

    whole = (dict.fromkeys(names, "answered"), list(map(list, zip(names, names[1:]))),
             list(zip([None] + names, names)))
    for asker in (1, 4):
        wait_for(lambda: view(asker) == whole, lambda: f"node {asker} to see all: {view(asker)}")


@since_the_second
@pytest.mark.parametrize("first, signing", [("old", "unsigned"), ("new", "node_keys")])
@for_modes("maodv", "odmrp", "odmrp6", "all")
def test_old_and_new_nodes_repair_for_each_other(start_mixed, mode, first, signing):
    """Without repair, half arrives. Each node can have its repairs only from the other release."""
    mesh = start_mixed(lossy_chain(4), mode.config, first, signing)
    wait_for_share(mesh.sender(1, mode.group), mesh.receiver(4, mode.group), 0.99, 200, 50)
    assert all(mesh.counter(node, "repair_resent") for node in (1, 2, 3))
    assert all(mesh.counter(node, "repair_repaired") for node in (2, 3, 4))


def flow_for_a_second(sender, receiver):
    """Waits until a running stream of 25 a second has brought that many new datagrams."""
    first = sender.sent
    wait_for(lambda: receiver.tally(sender.since(first)).received >= 25, "the stream")


def start_watched_stream(mesh, group, member):
    """Streams from node 1 until every link on the chain to the member is measured as clean."""
    sender, receiver = mesh.sender(1, group), mesh.receiver(member, group)
    wait_for_delivery(sender, [receiver])
    sender.start(25)

    def trusts_its_links(node):
        return all((row["cost"] or 64) < 1.5 for row in mesh.ctl(node, "neighbors")
                   if int(mesh.node_at(row["address"])) <= member)

    wait_for(lambda: all(map(trusts_its_links, range(1, member + 1))), "the links to be measured")
    flow_for_a_second(sender, receiver)
    return sender, receiver


@since_the_second
@for_both_orders
@pytest.mark.parametrize("cut", [(1, 2), (2, 3), (3, 4)], ids="cut_{0[0]}_{0[1]}".format)
@for_modes("maodv", "odmrp")
def test_cut_link_is_mended_in_a_running_stream(start_mixed, mode, cut, first):
    """The stream takes 1-2-3-4, and 1-5-4 opens at the cut. Each release stands in each place."""
    mesh = start_mixed(chain(5), mode.config + NO_TIMEOUTS, first)
    sender, receiver = start_watched_stream(mesh, mode.group, 4)
    with mesh.changes():
        mesh.connect(1, 5)
        mesh.cut(*cut)
    flow_for_a_second(sender, receiver)
    tally = receiver.tally(sender.stop())
    assert tally.longest_gap < LONGEST_GAP_S and not tally.duplicates


@since_the_second
@for_both_orders
@pytest.mark.parametrize("mode, question", [
    (BY_NAME["maodv"], "aodv_probe_sent"), (BY_NAME["odmrp"], "break_questions_sent")],
    ids=["maodv", "odmrp"])
def test_pause_is_no_break_as_each_release_answers_the_other(start_mixed, old_programs, mode,
                                                             question, first):
    mesh = start_mixed(chain(4), mode.config + NO_TIMEOUTS, first)
    sender, receiver = start_watched_stream(mesh, mode.group, 4)
    old = [node for node in mesh.nodes if mesh.daemon(node).programs == old_programs]

    def counts():
        counters = {node: mesh.ctl(node, "counters") for node in mesh.nodes}
        return (sum(counters[node][question] for node in old),
                sum(each[name] for each in counters.values() for name in SIGNS_OF_A_BREAK))

    def is_answered():
        questions, signs = counts()
        sender.stop()
        time.sleep(1.5)  # in which an unanswered question would have had its effect
        after = counts()
        sender.start(25)
        flow_for_a_second(sender, receiver)
        return after[0] > questions and after[1] == signs

    wait_for(is_answered, lambda: f"a pause with questions and no break; the sums are {counts()}")
