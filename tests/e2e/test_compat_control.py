"""The first promise, for scripts: the old roamcastctl works, and all that it printed remains.

Each test has an old release and today's answer the same questions in the same situation. Today's
answers may hold more than the old ones, and never less.
"""

import http.client
import json
import re
import subprocess
from collections import defaultdict
from contextlib import closing

import pytest

from harness import FIRST_RELEASE, SECOND_RELEASE, run, wait_for, wait_for_delivery
from protocols import GROUP, for_each_mode, for_modes, rules
from roamcast_lab.shapes import chain
from roamcast_lab.topology import Loss

pytestmark = [pytest.mark.compat, pytest.mark.forwarding("bpf")]

SETTINGS = 'unicast = { prefix = "10.77.0.0/24"; }; probe_wait_ms = 500;'
TABLES = ("status", "interfaces", "neighbors", "groups", "flows", "routes", "counters")
# Commands and their exit codes, in the order in which they are run.
COMMANDS = [
    *((table, 0) for table in TABLES), ("", 0), ("metrics", 0), ("doctor", 1), ("reload", 0),
    ("log-level", 0), ("log-level info", 0), ("log-level loud", 1),
    (f"ping {GROUP} 1", 1), (f"join {GROUP}", 0), (f"ping {GROUP} 1", 0), (f"ping {GROUP} 0", 2),
    (f"topology {GROUP}", 0), (f"topology {GROUP} --dot", 0), (f"leave {GROUP}", 0),
    (f"leave {GROUP}", 1), ("join 10.0.0.1", 1), ("join 239.5.0.1", 1), ("join", 2),
    ("keygen", 0), ("keygen alpha", 2), ("decode /nonexistent", 1), ("nonsense", 2),
]
# Those that a release has beyond these.
FURTHER_COMMANDS = {FIRST_RELEASE: [], SECOND_RELEASE: [
    (f"groups {GROUP}", 0), (f"flows {GROUP}", 0), (f"survey {GROUP}", 0), (f"doctor {GROUP}", 1),
    (f"trace {GROUP}", 1), (f"trace {GROUP} nobody", 2), ("trace", 2), ("web http", 2),
]}


def shape(*values):
    """{path of a key: the types of its values}. A null, or an empty list, adds no type below it."""
    types = defaultdict(set)

    def visit(path, value):
        types[path] |= set() if value is None else {type(value).__name__}
        # A survey lists only the drop counters that chance has raised. `counters` has them all.
        if isinstance(value, dict) and not path.endswith(".drops"):
            for key, item in value.items():
                visit(f"{path}.{key}", item)
        elif isinstance(value, list):
            types[path + "[]"] |= set()
            for item in value:
                visit(path + "[]", item)

    for value in values:
        visit("", value)
    return types


def lost(then, now):
    """The keys of the first shape that the second lacks, or has with another type."""
    return [path for path, types in then.items()
            if path not in now or (types and not now[path] <= types)]


def assert_nothing_lost(ask, old, new, old_programs):
    """`ask(mesh, programs)` gives a shape. Both programs must get the old one from a new mesh."""
    then = ask(old, old_programs)
    for programs in (old_programs, new.programs):
        missing = []

        def is_whole():
            missing[:] = lost(then, ask(new, programs))
            return not missing

        wait_for(is_whole, lambda: f"{missing} from {programs.find('roamcastctl')}", timeout=15)
    return then


def metrics_in(text):
    """The lines that give a type, each metric's name, and its name with each of its labels."""
    found = set(re.findall(r"^# TYPE .*", text, re.MULTILINE))
    for name, labels in re.findall(r"^(\w+)(\{.*\})? \S+$", text, re.MULTILINE):
        found |= {name, *(f"{name} {label}" for label in re.findall(r'(\w+)="', labels))}
    return found


def run_ctl(mesh, programs, node, *arguments):
    """Runs a command, and again while the daemon's limit on inquiries refuses it."""
    def attempt():
        result = mesh.daemon(node).run_ctl(*arguments, programs=programs)
        return "too many inquiries" not in result.stderr and result

    return wait_for(attempt, f"{arguments} to be allowed")


def answer(mesh, programs, node, *command):
    result = run_ctl(mesh, programs, node, "-j", *command)
    assert result.stdout, result.stderr
    return json.loads(result.stdout)


@pytest.fixture
def twins(old_programs, make_mesh):
    """Starts two meshes that are alike: one of old daemons, and one of today's."""
    def start(make_topology, config, nodes=None):
        old, new = make_mesh(make_topology()), make_mesh(make_topology())
        old.install(old_programs, old.routers)
        old.start(config, nodes)
        new.start(config, nodes)
        return old, new

    return start


def test_shapes_tell_a_loss_from_an_addition():
    then = shape([{"a": 1, "b": None, "c": [{"d": "x"}]}])
    assert not lost(then, shape([{"a": 2, "b": "x", "c": [{"d": "y", "e": 1}], "f": 1}]))
    assert lost(then, shape([{"a": "1", "c": []}])) == ["[].a", "[].b", "[].c[].d"]


@for_each_mode()
def test_every_key_of_a_busy_mesh_is_still_there(twins, old_programs, mode):
    old, new = twins(lambda: chain(3).add_lan("lan", 3, "a"), mode.config + SETTINGS)
    for mesh in (old, new):
        sender = mesh.sender(1, mode.group)
        wait_for_delivery(sender, mesh.receivers([1, 3, "a"], mode.group))
        sender.start(10)
        sender = mesh.sender(1, mesh.address(3), interface=None)
        wait_for_delivery(sender, [mesh.receiver(3, mesh.address(3))])
        sender.start(2)

    def ask(mesh, programs):
        return shape(*({table: answer(mesh, programs, node, table) for table in TABLES}
                       for node in mesh.routers),
                     {command: answer(mesh, programs, 1, command, mode.group, *more)
                      for command, *more in (("ping", 1), ("topology",))})

    then = assert_nothing_lost(ask, old, new, old_programs)
    assert all(then[f".{rows}[]"] == {"dict"} for rows in (*TABLES[1:-1], "ping", "topology"))


@pytest.mark.releases(SECOND_RELEASE)
@for_modes("maodv", "odmrp6")
def test_every_key_of_a_survey_is_still_there(twins, old_programs, mode):
    old, new = twins(lambda: chain(3), mode.config)
    for mesh in (old, new):
        sender = mesh.sender(1, mode.group)
        wait_for_delivery(sender, mesh.receivers([3], mode.group))
        sender.start(50)
        # This gives the survey something to find.
        mesh.degrade(2, 3, Loss(0.4, 0.4))
    wait_for(lambda: answer(old, old_programs, 1, "doctor", mode.group), "a finding")

    def ask(mesh, programs):
        return shape({command: answer(mesh, programs, 1, command, mode.group)
                      for command in ("survey", "trace", "doctor")})

    then = assert_nothing_lost(ask, old, new, old_programs)
    assert {".survey.nodes[].flows[]", ".survey.links[].cost", ".trace[].repaired",
            ".doctor[].node"} <= set(then)


@pytest.mark.releases(SECOND_RELEASE)
def test_web_server_gives_the_same_paths_keys_and_metrics(twins, old_programs, programs):
    old, new = twins(lambda: chain(2), "")
    for mesh in (old, new):
        sender = mesh.sender(1, GROUP)
        wait_for_delivery(sender, mesh.receivers([2], GROUP))
        sender.start(20)
        wait_for(lambda: mesh.ctl(1, "neighbors")[0]["quality_out"], "the link to be measured")
    ports = {old_programs: 8080, programs: 8081}
    for mesh, each in ((old, old_programs), (new, old_programs), (new, programs)):
        server = mesh.spawn(1, each.find("roamcastctl"), "-s", mesh.daemon(1).socket, "web",
                            ports[each], stdout=subprocess.PIPE)
        assert "http://" in server.stdout.readline()

    def ask(mesh, programs):
        def get(path):
            with mesh.inside(1), closing(
                    http.client.HTTPConnection("127.0.0.1", ports[programs], 60)) as connection:
                connection.request("GET", path)
                response = connection.getresponse()
                assert response.status == 200, path
                return response.read().decode()

        assert "<title>" in get("/")
        # Whether a sound mesh has a finding depends on the machine's load.
        return shape({"groups": json.loads(get("/groups")),
                      "survey": json.loads(get(f"/survey?group={GROUP}")) | {"findings": []},
                      "metrics": dict.fromkeys(metrics_in(get("/metrics")))})

    then = assert_nothing_lost(ask, old, new, old_programs)
    assert {".groups.groups[].group", ".survey.nodes[].state"} <= set(then)
    for family in ("group", "flow", "neighbor"):
        assert any(re.match(rf"\.metrics\.roamcast_{family}_\w+ \w", path) for path in then)


def test_every_command_ends_as_it_did(twins, release, old_programs, programs):
    commands = COMMANDS + FURTHER_COMMANDS[release]
    usage = run(old_programs.find("roamcastctl"), "--help").stdout.partition("Commands:")[2]
    assert set(re.findall(r"^  (\S+)", usage, re.MULTILINE)) <= {
        "monitor", *(command.partition(" ")[0] for command, _ in commands)}
    old, new = twins(lambda: chain(1), rules(("239.5.0.0/16", 'protocol = "none";'))
                     + "probe_wait_ms = 50;")
    for mesh in (old, new):
        # This gives the doctor something to find.
        mesh.run(1, "sysctl", "-w", "net.ipv4.conf.wlan0.rp_filter=1")

    def transcript(mesh, programs, *flags):
        results = [run_ctl(mesh, programs, 1, *flags, *command.split()) for command, _ in commands]
        assert [(c, result.returncode) for (c, _), result in zip(commands, results)] == commands
        return [(command, result.stdout) for (command, _), result in zip(commands, results)]

    def ask(mesh, programs):
        return shape(*({command: json.loads(text)} for command, text
                       in transcript(mesh, programs, "-j") if text.startswith(("[", "{"))))

    then = assert_nothing_lost(ask, old, new, old_programs)
    assert {".doctor[].cure", ".log-level.log_level"} <= set(then)
    printing = {command for command, text in transcript(old, old_programs) if text}
    for each in (old_programs, programs):
        assert printing <= {command for command, text in transcript(new, each) if text}


def test_every_metric_is_still_there(twins, old_programs, programs):
    def metrics(mesh, programs):
        return metrics_in(mesh.daemon(1).run_ctl("metrics", programs=programs).stdout)

    old, new = twins(lambda: chain(1), SETTINGS)
    then = metrics(old, old_programs)
    assert {"roamcast_neighbors", "# TYPE roamcast_aodv_rreq_sent_total counter"} <= then
    assert not then - metrics(new, old_programs) and not then - metrics(new, programs)


def test_monitor_tells_the_same_events(twins, old_programs, programs, tmp_path):
    events = {"neighbor_found", "leader_elected", "reloaded"}
    old, new = twins(lambda: chain(2), "", nodes=[1])
    watchers = [(old, old_programs), (new, old_programs), (new, programs)]
    files = [tmp_path / f"events{number}" for number in range(len(watchers))]
    for (mesh, each), file in zip(watchers, files):
        with file.open("w") as output:
            mesh.spawn(1, each.find("roamcastctl"), "-s", mesh.daemon(1).socket, "-j", "monitor",
                       stdout=output)

    def told(file):
        lines = map(json.loads, file.read_text().split("\n")[:-1])
        return [{line["event"]: line} for line in lines if line["event"] in events]

    def all_are_listening():
        old.ctl(1, "reload")
        new.ctl(1, "reload")
        return all(map(told, files))

    wait_for(all_are_listening, "the monitors to connect")
    for mesh in (old, new):
        mesh.start(nodes=[2])
        mesh.ctl(1, "join", GROUP)
    wait_for(lambda: all(set().union(*told(file)) == events for file in files), f"{events}")
    then, *now = (shape(*told(file)) for file in files)
    assert [lost(then, each) for each in now] == [[], []]


@for_each_mode(lambda mode: mode.name != "all")
def test_old_capture_decodes_to_the_same_keys(old_programs, programs, make_mesh, mode, tmp_path):
    mesh = make_mesh(chain(3))
    mesh.install(old_programs, mesh.nodes)
    capture = mesh.capture()
    mesh.start(mode.config)
    wait_for_delivery(mesh.sender(1, mode.group), mesh.receivers([3], mode.group))
    pcap = capture.write_pcap(tmp_path / "old.pcap")
    then, now = (json.loads(run(each.find("roamcastctl"), "-j", "decode", pcap, check=True).stdout)
                 for each in (old_programs, programs))
    assert then and len(now) >= len(then) and not lost(shape(then), shape(now))


def assert_flags_remain(old_programs, programs, name, *words):
    def flags(programs):
        usage = run(programs.find(name), *words, "--help", check=True).stdout
        return set(re.findall(r"(?<![\w-])--?\w[\w-]*", usage))

    assert "--help" in flags(old_programs) and not flags(old_programs) - flags(programs)


@pytest.mark.parametrize("command", [
    "roamcastd", "roamcastctl", "roamcast-lab", "roamcast-lab up", "roamcast-lab link",
    "roamcast-lab link degrade"])
def test_every_flag_is_still_offered(old_programs, programs, command):
    assert_flags_remain(old_programs, programs, *command.split())


@pytest.mark.releases(SECOND_RELEASE)
@pytest.mark.parametrize("command", ["start", "stop", "log"])
def test_lab_still_offers_its_commands_for_one_daemon(old_programs, programs, command):
    assert_flags_remain(old_programs, programs, "roamcast-lab", command)
