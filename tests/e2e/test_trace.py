"""`trace` and `doctor GROUP`: from one node, an operator sees where a stream is lost, and why."""

import json
import re
import socket
from concurrent.futures import ThreadPoolExecutor

import pytest

from harness import (SOURCE, assert_exactly_once, run, stream_across, wait_for, wait_for_delivery,
                     wait_for_silence)
from protocols import BY_NAME, FLOOD, GROUP, MODES, rules
from roamcast_lab.shapes import chain, grid
from roamcast_lab.topology import Loss

pytestmark = pytest.mark.forwarding("bpf")

KEY = 'security = { key_file = "mesh.key"; };'


def findings(mesh, node, *group):
    result = mesh.daemon(node).run_ctl("-j", "doctor", *group)
    rows = json.loads(result.stdout)
    assert result.returncode == bool(rows)
    return rows


def wait_for_finding(mesh, check, askers=(1, 5)):
    """Returns the finding as each asker gets it."""
    def ask(node):
        rows = []

        def found():
            rows[:] = findings(mesh, node, GROUP)
            return next((row for row in rows if row["check"] == check), None)

        return wait_for(found, lambda: f"node {node} to find {check}, among {rows}", 30)

    with ThreadPoolExecutor() as pool:
        return list(pool.map(ask, askers))


def start_stream(make_mesh, config="", special=None, before=lambda mesh: None, **options):
    """Sends from one end of a chain of five to the other. `special` is the middle node's file."""
    mesh = make_mesh(chain(5))
    for node in mesh.routers:
        mesh.configure(node, special if node == "3" and special is not None else config)
    before(mesh)
    mesh.start()
    receiver = mesh.receiver(5, GROUP)
    sender = mesh.sender(1, GROUP, **options)
    sender.start(50)
    return mesh, sender, receiver


def reconfigure(mesh, node, config):
    mesh.configure(node, config)
    mesh.ctl(node, "reload")


def write_key(mesh, node, key):
    path = mesh.run_directory(node) / "mesh.key"
    path.touch(0o600)
    path.write_text(key)


def new_key(mesh):
    return mesh.daemon(1).run_ctl("keygen").stdout


def test_trace_singles_out_the_lossy_link_under_every_protocol(make_mesh):
    groups = {mode: f"ff15::7:{i}" if mode.version == 6 else f"239.7.0.{i}"
              for i, mode in enumerate(MODES, 1)}
    mesh = make_mesh(chain(6))
    mesh.start(rules(*((group, mode.rule) for mode, group in groups.items())))
    senders = [mesh.sender(1, group) for group in groups.values()]
    for sender, receiver in [(sender, mesh.receiver(6, sender.group)) for sender in senders]:
        wait_for_delivery(sender, [receiver])
        sender.start(20)
    mesh.degrade(3, 4, Loss(0.4, 0.4))

    def check(mode, asker):
        names = [mesh.address(node, mode.version) for node in mesh.nodes]
        hops = []

        def is_singled_out():
            hops[:] = json.loads(mesh.daemon(asker).run_ctl("-j", "trace", groups[mode]).stdout)
            return ([(hop["from"], hop["address"], hop["worst"]) for hop in hops]
                    == list(zip([None] + names, names, [node == "4" for node in mesh.nodes]))
                    and 25 <= hops[3]["link_loss_percent"] <= 60 and 15 <= hops[2]["rate"] <= 25
                    and hops[3]["repaired"] + hops[3]["lost"] > 0
                    and all(hop["link_loss_percent"] < 10 for hop in hops[1:3] + hops[4:]))

        wait_for(is_singled_out, lambda: f"the lossy link under {mode.name}, in {hops}")

    with ThreadPoolExecutor(3) as pool:
        list(pool.map(check, MODES, mesh.nodes * 2))


def test_sound_mesh_under_load_gets_no_finding(make_mesh):
    mesh, sender, _ = stream_across(make_mesh, grid(3, 3), "", GROUP, 1, [3, 5, 9], size=1000)
    sender.start(200)
    with ThreadPoolExecutor() as pool:
        assert list(pool.map(lambda node: findings(mesh, node, GROUP), [1, 9])) == [[], []]
    survey = mesh.ctl(9, "survey", GROUP)
    assert [node["state"] for node in survey["nodes"]] == ["answered"] * 9
    assert len(survey["links"]) == 12
    assert "no node in reach" in mesh.daemon(9).run_ctl("trace", GROUP, "10.1.1.1").stderr
    assert mesh.daemon(9).run_ctl("trace", GROUP, "nobody").returncode == 2


def test_walk_through_a_fault_as_the_manual_does(make_mesh):
    manual = (SOURCE / "man/roamcast.7.in").read_text()
    walk = manual.split(".Sh FINDING A FAULT")[1].split("\n.Sh ")[0]
    trace, doctor, reload = (line.split() for line in re.findall(r"\.Dl roamcastctl (.*)", walk))
    mesh, sender, receiver = start_stream(make_mesh, ttl=2)
    for finding in wait_for_finding(mesh, "ttl"):
        assert finding["node"] == mesh.address(1) and finding["finding"] in " ".join(walk.split())
    assert [hop["address"] for hop in mesh.ctl(5, *trace)] == [mesh.address(n) for n in (1, 2, 3)]
    text = mesh.daemon(5).run_ctl(*doctor).stdout
    assert "drop_ttl_exceeded" in text and "drop_no_listener_or_next_hop" not in text
    cure = re.search(r"\{.*\}", text).group()
    sender.stop()
    assert not receiver.datagrams()
    # The rule works as the doctor words it, and in the manual's shorter form.
    for config in (f"groups = ( {cure} );", re.search(r"groups = .*;", walk).group()):
        mesh.configure(1, config)
        mesh.ctl(1, *reload)
        wait_for_delivery(sender, [receiver])
        assert_exactly_once(sender, [receiver], count=10)


def test_low_rate_limit_is_found_and_its_cure_works(make_mesh):
    mesh, sender, receiver = start_stream(make_mesh,
                                          special=rules((GROUP, "rate_limit_kbps = 20;")))
    found = wait_for_finding(mesh, "rate-limit")
    assert {finding["node"] for finding in found} == {mesh.address(3)}
    sender.stop()
    kbps = max(int(re.search(r"(\d+) or more", finding["cure"]).group(1)) for finding in found)
    reconfigure(mesh, 3, rules((GROUP, f"rate_limit_kbps = {kbps};")))
    wait_for_delivery(sender, [receiver], run=40, rate=50)


@pytest.mark.parametrize("ttl", [1, 2])
def test_ttl_cure_works_for_a_group_that_has_a_rule(make_mesh, ttl):
    """The sender's daemon words the cure for TTL 1, and roamcastctl that for a higher one."""
    mesh, sender, receiver = start_stream(make_mesh, FLOOD.config, ttl=ttl)
    cure = wait_for_finding(mesh, "ttl", [1])[0]["cure"]
    sender.stop()
    setting = re.search(r"set (.*) in the group's rule", cure).group(1)
    reconfigure(mesh, 1, FLOOD.config_with(setting + ";"))
    wait_for_delivery(sender, [receiver])


@pytest.mark.parametrize("near_member", [False, True])
def test_low_ttl_is_found_where_no_route_leads_beyond_it(make_mesh, near_member):
    """ADMR invites no member beyond the TTL, so its stream ends with some TTL left."""
    mesh = make_mesh(chain(5))
    mesh.start(rules((GROUP, 'protocol = "admr";')))
    if near_member:
        mesh.receiver(2, GROUP)
    mesh.sender(1, GROUP, ttl=3).start(50)
    # Only the first datagram tells the source its scope.
    wait_for(lambda: any(row["packets"] for row in mesh.ctl(1, "flows")), "the stream to start")
    mesh.receiver(5, GROUP)
    (finding,) = wait_for_finding(mesh, "ttl", [1])
    assert f"stops at {mesh.address(2 if near_member else 1)}," in finding["finding"]


def test_rate_limit_of_a_receiver_that_feeds_nobody_gets_no_finding(make_mesh):
    mesh = make_mesh(chain(3))
    for node in mesh.routers:
        mesh.configure(node, FLOOD.config_with("rate_limit_kbps = 5;" if node == "3" else ""))
    mesh.start()
    sender = mesh.sender(1, GROUP)
    wait_for_delivery(sender, [mesh.receiver(3, GROUP)])
    sender.start(50)

    def survey_over_rate():
        survey = mesh.ctl(1, "survey", GROUP)
        return any(flow["over_rate"] for flow in survey["nodes"][-1]["flows"]) and survey

    assert wait_for(survey_over_rate, "the stream to exceed the limit", 30)["findings"] == []


def test_other_protocol_on_the_middle_node(make_mesh):
    mesh, _, _ = start_stream(make_mesh, special=BY_NAME["odmrp"].config)
    for finding in wait_for_finding(mesh, "protocol"):
        assert finding["node"] == mesh.address(3) and '"maodv"' in finding["cure"]


@pytest.mark.parametrize("middle", ["other_key", "no_key"])
def test_keys_are_blamed_until_they_agree(make_mesh, middle):
    def hand_out_keys(mesh):
        key = new_key(mesh)
        for node in mesh.routers:
            write_key(mesh, node, new_key(mesh) if node == "3" else key)

    mesh, _, _ = start_stream(make_mesh, FLOOD.config + KEY, before=hand_out_keys,
                              special=FLOOD.config if middle == "no_key" else None)
    for finding in wait_for_finding(mesh, "key"):
        assert mesh.address(3) in finding["finding"]
    assert [row["check"] for row in findings(mesh, 3)] == ["key"]
    write_key(mesh, 3, (mesh.run_directory(1) / "mesh.key").read_text())
    reconfigure(mesh, 3, FLOOD.config + KEY)
    wait_for(lambda: not findings(mesh, 2) and not findings(mesh, 3), "the blame to end", 20)


def test_middle_node_without_an_address(make_mesh):
    mesh, _, _ = start_stream(
        make_mesh, before=lambda mesh: mesh.run(3, "ip", "-4", "address", "flush", "dev", "wlan0"))
    for finding in wait_for_finding(mesh, "address"):
        assert finding["node"] == mesh.address(3, 6)
    command = finding["cure"].split('"')[1].replace("ADDRESS/LENGTH", f"{mesh.address(3)}/24")
    mesh.run(3, "sh", "-ec", command)
    wait_for(lambda: not findings(mesh, 5, GROUP), "the cure to work", 30)


def test_middle_node_without_a_daemon(make_mesh):
    mesh, sender, _ = stream_across(make_mesh, chain(5), "", GROUP, 1, [5])
    sender.start(20)
    mesh.ctl(3, "survey")
    mesh.kill(3)
    assert {finding["node"] for finding in wait_for_finding(mesh, "silent")} == {mesh.address(3)}
    assert wait_for_finding(mesh, "no-member", [1]) and wait_for_finding(mesh, "no-sender", [5])


def test_programs_on_the_wrong_interface_leave_no_member_and_no_sender(make_mesh):
    mesh = make_mesh(chain(3))
    mesh.start()
    for node in (1, 3):
        mesh.run(node, "sh", "-ec", "ip link add eth8 type veth peer name eth9; "
                 "ip address add 192.0.2.1/24 dev eth8; ip link set eth8 up; ip link set eth9 up")
    mesh.sender(1, GROUP, interface="eth8").start(20)
    mesh.receiver(3, GROUP, interface="eth8")
    for asker in (1, 3):
        rows = findings(mesh, asker, GROUP)
        assert [(row["check"], row["node"]) for row in rows] == [
            ("wrong-interface", mesh.address(1)), ("wrong-interface", mesh.address(3)),
            ("no-member", None), ("no-sender", None)]
        assert "sends to" in rows[0]["finding"] and "joined" in rows[1]["finding"]


def test_two_distant_nodes_with_one_address(make_mesh):
    def copy_address(mesh):
        mesh.run(4, "sh", "-ec", "ip -4 address flush dev wlan0; "
                 f"ip address add {mesh.address(1)}/24 dev wlan0")

    mesh, _, _ = start_stream(make_mesh, before=copy_address)
    for finding in wait_for_finding(mesh, "duplicate-address"):
        assert mesh.address(1) in finding["finding"]


def test_node_that_gave_up_a_shared_address_is_no_longer_blamed(make_mesh):
    mesh = make_mesh(chain(2))

    def set_address(owner):
        mesh.run(2, "sh", "-ec", "ip -4 address flush dev wlan0; "
                 f"ip address add {mesh.address(owner)}/24 dev wlan0")

    def is_blamed():
        return any(row["check"] == "duplicate-address" for row in findings(mesh, 2))

    set_address(1)
    mesh.start("probe_wait_ms = 300;" + BY_NAME["ecds"].config)
    wait_for(is_blamed, "the shared address to be found", 30)
    set_address(2)
    wait_for(lambda: mesh.ctl(2, "status")["address"] == mesh.address(2), "the new address")
    assert not is_blamed()


def test_lossy_link_and_slow_group_frames(make_mesh):
    mesh, _, _ = start_stream(make_mesh, FLOOD.config, size=1000,
                              special=FLOOD.config + "link = { group_rate_kbps = 500; };")
    assert {row["node"] for row in wait_for_finding(mesh, "group-rate")} == {mesh.address(3)}
    mesh.degrade(3, 4, Loss(0.4, 0.4))
    for finding in wait_for_finding(mesh, "lossy-link"):
        assert finding["node"] == mesh.address(4) and mesh.address(3) in finding["finding"]


def test_firewall_is_blamed_until_its_cure_is_typed(make_mesh):
    mesh = make_mesh(chain(2))
    mesh.start("probe_wait_ms = 300;")
    mesh.run(1, "nft", "add table inet wall; add chain inet wall in "
             "{ type filter hook input priority 0; policy drop; }; "
             "add rule inet wall in udp dport 269 accept; "
             "add rule inet wall in ip daddr 224.0.0.0/24 accept; "
             "add rule inet wall in ip daddr 224.0.0.0/4 udp dport 9 accept")

    def cures():
        return [row["cure"] for row in findings(mesh, 1) if row["check"] == "firewall"]

    mesh.run(1, "sh", "-ec", cures()[0].split('"')[1])
    assert not cures()
    wait_for_delivery(mesh.sender(2, GROUP), [mesh.receiver(1, GROUP)])


def test_doctor_fails_when_it_may_not_ask_and_viewers_share_a_survey(make_mesh):
    mesh = make_mesh(chain(2))
    mesh.start("probe_wait_ms = 200;")
    with ThreadPoolExecutor(30) as pool:
        results = list(pool.map(lambda _: mesh.daemon(1).run_ctl("doctor"), range(30)))
        assert any("too many" in result.stderr for result in results)
        assert all(result.returncode == 1 for result in results if result.stderr)
        surveys = list(pool.map(lambda _: mesh.ctl(1, "survey"), range(10)))
    assert all(len(survey["nodes"]) == 2 for survey in surveys)
    wait_for_silence(mesh, "control", 1.5)


def test_doctor_that_is_tried_again_at_once_gets_its_turn(make_mesh):
    mesh = make_mesh(chain(1))
    mesh.start("probe_wait_ms = 50;")
    for _ in range(15):
        wait_for(lambda: "too many" not in mesh.daemon(1).run_ctl("doctor").stderr,
                 "the doctor to be allowed", 10)


def test_topology_hangs_nothing_from_a_flooding_leaf(make_mesh):
    mesh, sender, _ = stream_across(make_mesh, chain(4), BY_NAME["ecds"].config, GROUP, 1, [4])
    sender.start(10)
    wait_for(lambda: mesh.group(4, GROUP)["role"] == "leaf", "the last node to be a leaf")
    names = [mesh.address(node) for node in mesh.nodes]
    rows = mesh.ctl(4, "topology", GROUP)
    assert [(row["role"], row["upstreams"]) for row in rows] == [
        ("source", []), ("relay", names[:1]), ("relay", names[1:2]), ("leaf", names[2:3])]


def run_with_answers(programs, tmp_path, results, *arguments):
    """Runs roamcastctl against a stand-in for the daemon, which gives these results in turn."""
    with socket.socket(socket.AF_UNIX) as server, ThreadPoolExecutor() as pool:
        server.bind(str(tmp_path / "s"))
        server.listen()
        server.settimeout(30)
        output = pool.submit(run, programs.find("roamcastctl"), "-s", tmp_path / "s", *arguments)
        for result in results:
            with server.accept()[0] as client:
                client.makefile().readline()
                client.sendall(json.dumps({"ok": True, "result": result}).encode() + b"\n")
        return output.result().stdout


def test_topology_stays_whole_without_its_root(programs, tmp_path):
    """A stand-in for the daemon gives the answers, so that the root's is lost every time."""
    answers = [{"address": f"10.77.0.{n}", "addresses": [f"10.77.0.{n}"], "protocol": "maodv",
                "role": "member", "member": True, "upstreams": ["10.77.0.1"]} for n in (2, 3)]
    results = [answers, {"group": GROUP, "nodes": answers}]
    assert run_with_answers(programs, tmp_path, results, "topology", GROUP) == (
        "10.77.0.1  silent\n|-- 10.77.0.2  member\n`-- 10.77.0.3  member\n")


@pytest.mark.parametrize("packets, checks", [(0, ["silent"]), (30, [])])
def test_relay_that_has_just_gone_is_named(programs, tmp_path, packets, checks):
    """A stand-in for the daemon holds the moment at which the stopped flow is still live."""
    report = {"address": "10.77.0.4", "hops": 0, "instance": 1, "protocol": "odmrp",
              "role": "member", "member": True, "window_ms": 1500,
              "neighbors": [{"address": "10.77.0.3", "idle_s": 3}],
              "flows": [{"source": "10.77.0.1", "from": "10.77.0.3", "packets": packets,
                         "idle_ms": 20 if packets else 3000}]}
    survey = json.loads(run_with_answers(programs, tmp_path, [{"group": GROUP, "nodes": [report]}],
                                         "-j", "survey", GROUP))
    assert [finding["check"] for finding in survey["findings"]] == checks
