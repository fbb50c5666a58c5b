"""roamcastctl's commands, against running daemons."""

import json
import re
import signal
import socket
import subprocess
from contextlib import ExitStack

import pytest

from harness import assert_delivered, run, stream_across, wait_for, wait_for_delivery
from protocols import BY_NAME, FLOOD, GROUP, for_each_mode, rules
from roamcast_lab.shapes import chain

once = pytest.mark.forwarding("bpf")


def ask(mesh, node, request):
    with socket.socket(socket.AF_UNIX) as client:
        client.connect(str(mesh.daemon(node).socket))
        client.sendall(request)
        return json.loads(client.makefile().readline())


@once
def test_tables_are_aligned_and_agree_with_json(make_mesh):
    mesh, _, _ = stream_across(make_mesh, chain(3), "", GROUP, 1, [1, 3])
    for command in ("interfaces", "neighbors", "groups", "flows"):
        heading, *lines = mesh.daemon(2).run_ctl(command).stdout.splitlines()
        rows = mesh.ctl(2, command)
        assert heading.split() == [key.upper() for key in rows[0]]
        assert [line.split()[0] for line in lines] == [next(iter(row.values())) for row in rows]
        second = heading.index(heading.split()[1])
        assert all(line[second - 1] == " " != line[second] for line in lines)
    assert re.search(r"^forwarding +bpf$", mesh.daemon(2).run_ctl().stdout, re.MULTILINE)
    metrics = mesh.daemon(2).run_ctl("metrics").stdout
    assert all(f"\n# TYPE roamcast_{name}_total counter\nroamcast_{name}_total " in metrics
               for name in mesh.ctl(2, "counters"))
    assert "\nroamcast_neighbors 2\n" in metrics


@once
def test_join_and_leave_and_their_errors(make_mesh):
    mesh = make_mesh(chain(1))
    mesh.start(rules(("239.5.0.0/16", 'protocol = "none";')))
    mesh.ctl(1, "join", GROUP)
    wait_for(lambda: mesh.group(1, GROUP)["role"] == "leader", "a leader")
    mesh.ctl(1, "leave", GROUP)
    assert not mesh.group(1, GROUP)
    for arguments, cause in ((("join", "10.0.0.1"), "no multicast group"),
                             (("join", "239.5.0.1"), '"none"'), (("leave", GROUP), "not joined"),
                             (("join", "\x1b[2J"), '"?[2J"'), (("log-level", "loud"), "debug")):
        result = mesh.daemon(1).run_ctl(*arguments)
        assert result.returncode == 1 and cause in result.stderr


@once
def test_stalled_and_rude_clients_hold_up_nothing(make_mesh):
    mesh = make_mesh(chain(2))
    mesh.start()
    with ExitStack() as stack:
        for request in [b"", b'{"command": "monitor"}\n', b'{"command": "counters"}\n'] * 40:
            client = stack.enter_context(socket.socket(socket.AF_UNIX))
            client.connect(str(mesh.daemon(1).socket))
            client.sendall(request)
        for request in (b"\xff\n", b"[1]\n", b"x" * 5000, b'{"command": "join"}\n',
                        b'{"command": "fly"}\n', b'{"command": "join", "arguments": [7]}\n'):
            assert ask(mesh, 1, request)["ok"] is False
        assert ask(mesh, 1, b'{"command": "groups"}\n') == {"ok": True, "result": []}
        wait_for_delivery(mesh.sender(1, GROUP), [mesh.receiver(2, GROUP)])


def test_reload_changes_only_what_differs(make_mesh):
    moved = "239.4.4.4"
    mesh, sender, receivers = stream_across(make_mesh, chain(3), "", GROUP, 1, [3])
    other, listeners = mesh.sender(1, moved), [mesh.receiver(3, moved)]
    sender.start(100)
    for mode in ("odmrp", "dsr", "all"):
        for node in mesh.nodes:
            folder = mesh.run_directory(node) / "roamcast.conf.d"
            folder.mkdir(exist_ok=True)
            (folder / "moved.conf").write_text(rules((moved, BY_NAME[mode].rule)))
        mesh.ctl(1, "reload")
        mesh.ctl(3, "reload")
        mesh.daemon(2).process.send_signal(signal.SIGHUP)
        wait_for_delivery(other, listeners)
        assert mesh.group(3, moved)["protocol"] in BY_NAME[mode].rule

    for config, cause in (("\nfoo = 1;", r'roamcast.conf:2: unknown key "foo"'),
                          ("duplicate_entries = 512;", "only with a restart")):
        mesh.configure(2, config)
        result = mesh.daemon(2).run_ctl("reload")
        assert result.returncode == 1 and cause in result.stderr
    wait_for_delivery(other, listeners)
    assert_delivered(sender.stop(), receivers)


@once
def test_monitor_streams_events_and_log_level_changes(make_mesh):
    mesh = make_mesh(chain(2))
    mesh.start(nodes=[1])
    ctl = [mesh.programs.find("roamcastctl"), "-s", mesh.daemon(1).socket]
    text = mesh.spawn(1, *ctl, "monitor", stdout=subprocess.PIPE)
    lines = mesh.spawn(1, *ctl, "-j", "monitor", stdout=subprocess.PIPE)
    wait_for(lambda: mesh.run(1, "ss", "-xH").stdout.count(mesh.daemon(1).socket.name) == 2,
             "both to connect")
    assert mesh.ctl(1, "log-level", "error") == {"log_level": "error"}
    mesh.start(nodes=[2])
    mesh.ctl(1, "join", GROUP)
    assert re.match(r"\d\d:\d\d:\d\d\.\d{3}  neighbor_found +neighbor 10.77.0.2",
                    text.stdout.readline())
    event = next(e for e in map(json.loads, lines.stdout) if e["event"] == "leader_elected")
    assert event["group"] == GROUP
    assert "leader" not in mesh.daemon(1).log()


@once
@for_each_mode()
def test_ping_and_topology(make_mesh, mode):
    config = mode.config + "probe_wait_ms = 500;"
    mesh, sender, _ = stream_across(make_mesh, chain(4), config, mode.group, 1, [1, 2, 4])
    sender.start(10)
    names = [mesh.address(node, mode.version) for node in mesh.nodes]
    members = {row["member"]: (row["hops"], row["loss_percent"])
               for row in mesh.ctl(1, "ping", mode.group, 2)}
    assert members == {names[0]: (0, 0), names[1]: (1, 0), names[3]: (3, 0)}

    def links():
        return {frozenset((row["address"], upstream)) for row in mesh.ctl(2, "topology", mode.group)
                for upstream in row["upstreams"]}

    wait_for(lambda: links() == set(map(frozenset, zip(names, names[1:]))), "the chain's links")
    drawing = mesh.daemon(2).run_ctl("topology", mode.group).stdout
    assert all(name + "  " in drawing for name in names) and "`-- " in drawing
    graph = mesh.daemon(2).run_ctl("topology", mode.group, "--dot").stdout
    assert run("dot", "-Tplain", input=graph).stdout.count("\nedge ") == 3


@once
def test_inquiries_are_rate_limited_and_no_answer_is_a_failure(make_mesh):
    mesh = make_mesh(chain(1))
    mesh.start()
    result = mesh.daemon(1).run_ctl("ping", GROUP, 1)
    assert result.returncode == 1 and "no member" in result.stderr
    with ExitStack() as stack:
        clients = [stack.enter_context(socket.socket(socket.AF_UNIX)) for _ in range(40)]
        for client in clients:
            client.connect(str(mesh.daemon(1).socket))
        for client in clients:
            client.sendall(json.dumps({"command": "ping", "arguments": [GROUP]}).encode() + b"\n")
        assert any("too many" in client.makefile().readline() for client in clients)


def send_with_default_ttl(mesh):
    mesh.sender(1, GROUP, ttl=None).send()


def run_another_protocol(mesh):
    mesh.stop(2)
    mesh.start(BY_NAME["odmrp"].config, [2])
    mesh.sender(2, GROUP).start(5)


def sign_on_one_side(mesh):
    key = mesh.run_directory(2) / "mesh.key"
    key.touch(0o600)
    key.write_text(mesh.daemon(2).run_ctl("keygen").stdout)
    mesh.stop(2)
    mesh.start('security = { key_file = "mesh.key"; };', [2])


def deafen_the_neighbor(mesh):
    mesh.cut(1, 2, one_way=True)
    mesh.ctl(2, "join", GROUP)


def filter_sources_in_a_container(mesh):
    """The daemon would turn rp_filter off again, but a container's /proc/sys is read-only."""
    mesh.stop(1)
    mesh.run(1, "sysctl", "-w", "net.ipv4.conf.wlan0.rp_filter=1")
    mesh.start(nodes=[1], wrapper=["unshare", "--mount", "sh", "-ec",
                                   'mount --bind -o ro /proc/sys /proc/sys; exec "$@"', "sh"])


def shell(command):
    return lambda mesh: mesh.run(1, "sh", "-ec", command)


CAUSES = {
    "ttl": send_with_default_ttl,
    "rp_filter": filter_sources_in_a_container,
    "firewall": shell("nft 'add table inet wall; add chain inet wall in "
                      "{ type filter hook input priority 0; }; "
                      "add rule inet wall in udp dport 9 drop'"),
    "address": shell("ip -4 address flush dev wlan0"),
    "interface": shell("ip link set wlan0 down"),
    "route": shell("ip route add 239.0.0.0/8 dev lo"),
    "neighbors": lambda mesh: mesh.cut(1, 2),
    "one-way": deafen_the_neighbor,
    "protocol": run_another_protocol,
    "key": sign_on_one_side,
}


@once
@pytest.mark.parametrize("check", CAUSES)
def test_doctor_finds_the_cause(make_mesh, check):
    mesh = make_mesh(chain(2))
    mesh.start(FLOOD.config.replace(GROUP, "239.0.0.1") + "probe_wait_ms = 400;")
    wait_for(lambda: mesh.daemon(1).run_ctl("doctor").returncode == 0, "a clean bill of health")
    CAUSES[check](mesh)

    def finding():
        rows = json.loads(mesh.daemon(1).run_ctl("-j", "doctor").stdout)
        return next((row for row in rows if row["check"] == check), None)

    assert wait_for(finding, f"a finding about {check}")["cure"]
    assert mesh.daemon(1).run_ctl("doctor").returncode == 1
