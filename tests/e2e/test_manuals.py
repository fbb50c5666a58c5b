"""The manuals are complete, and what they and the other installed files say works."""

import os
import re
import shlex
import signal
import subprocess
import wave

import pytest

from harness import assert_exactly_once, run, stream_across, wait_for, wait_for_delivery
from protocols import GROUP, MODES, rules
from roamcast_lab.lab import LABS
from roamcast_lab.shapes import chain

pytestmark = pytest.mark.lab_only


@pytest.fixture
def installed(programs):
    return lambda path: programs.bindir.parent / path


@pytest.fixture
def page(installed):
    return lambda name: installed(f"share/man/man{name[-1]}/{name}").read_text()


@pytest.fixture
def recipe(page):
    """The configuration and the command lines of a part of roamcast(7)."""
    def recipe(title):
        text = page("roamcast.7").split(f".Ss {title}")[1].split("\n.S")[0]
        return (blocks(text, "literal")[0],
                [shlex.split(line) for block in blocks(text, "unfilled")
                 for line in block.splitlines()])

    return recipe


def blocks(text, kind):
    return re.findall(rf"^\.Bd -{kind}.*?\n(.*?)^\.Ed", text, re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize("name, commands", [
    ("roamcastd.8", [[]]), ("roamcastctl.8", [[]]), ("roamcast-sim.1", [[]]),
    ("roamcast-sweep.1", [[]]),
    ("roamcast-lab.1", [[], ["up"], ["start"], ["link"], ["link", "degrade"]])])
def test_every_flag_and_command_is_on_its_page(programs, installed, page, name, commands):
    if not installed(f"share/man/man{name[-1]}/{name}").exists() and name.startswith("roamcast-s"):
        pytest.skip("built without ns-3")
    text = "".join(run(programs.find(name[:-2]), *words, "--help").stdout for words in commands)
    flags = set(re.findall(r"(?<![\w-])-(-[a-z][a-z-]+|\w\b)", text))
    verbs = re.findall(r"^(?:  |    )([a-z][a-z-]+) (?:  |[A-Z\[])", text, re.MULTILINE)
    assert flags and (verbs or name not in ("roamcastctl.8", "roamcast-lab.1"))
    assert not flags - set(re.findall(r"\bFl (\S+)", page(name)))
    assert not set(verbs) - {"parameter"} - set(" ".join(re.findall(r"^\.It Cm .*", page(name),
                                                                    re.M)).split())


def test_every_key_is_on_its_page_with_its_default(programs, page, tmp_path):
    (tmp_path / "conf").write_text(rules(("255.255.255.255", 'protocol = "flood"; ports = [ 7 ];')))
    printed = run(programs.find("roamcastd"), "-t", "-v", "-f", tmp_path / "conf", "wlan0").stdout
    parts = dict(part.split("\n", 1) for part in page("roamcast.conf.5").split("\n.Ss ")[1:])
    section = top = "Other top-level keys"
    assert len(printed.splitlines()) > 100
    for line in printed.splitlines():
        if match := re.fullmatch(r"(\w+) = [{(]|[})];", line):
            section = match[1] or top
            continue
        for key, value in re.findall(r'(\w+) = "?(.*?)"?;', line):
            default = "" if "{" in line or not value else f" Pq {value}\n"
            assert f".It Ic {key}{default}" in parts[section]


def test_every_json_key_is_on_its_page(make_mesh, page):
    groups = {mode: f"ff15::{n}" if mode.version == 6 else f"239.0.0.{n}"
              for n, mode in enumerate(MODES, 1)}
    config = rules(*((group, mode.rule) for mode, group in groups.items()))
    mesh, *_ = stream_across(make_mesh, chain(2),
                             config + 'unicast = { prefix = "10.77.0.0/24"; };',
                             GROUP, 1, [2])
    for group in groups.values():
        wait_for_delivery(mesh.sender(1, group), [mesh.receiver(2, group)])
    mesh.run(1, "ping", "-c1", "-w20", mesh.address(2))
    for command in ("routes", "status", "interfaces", "neighbors", "groups", "flows", "log-level",
                    f"ping {GROUP} 1", f"topology {GROUP}"):
        result = mesh.ctl(1, command)
        keys = {key for row in (result if isinstance(result, list) else [result]) for key in row}
        entry = page("roamcastctl.8").split(f".It Cm {command.split()[0]}")[1].split(".It Cm")[0]
        assert keys and not keys - set(" ".join(re.findall(r"^\.Va .*", entry,
                                                           re.M)).split()), command


def test_every_example_loads(programs, installed, page, tmp_path):
    shipped = installed("etc/roamcast/roamcast.conf").read_text()
    examples = [shipped, re.sub(r"(?m)^(\t*)# (\w+ = |\t?\{|\);)", r"\1\2", shipped),
                *blocks(page("roamcast.conf.5") + page("roamcast.7"), "literal")]
    (tmp_path / "mesh.key").touch(0o600)
    (tmp_path / "mesh.key").write_text(run(programs.find("roamcastctl"), "keygen").stdout)
    run(programs.find("roamcastctl"), "keygen", "node", "10.77.0.5", cwd=tmp_path, check=True)
    (tmp_path / "trusted").mkdir()
    (tmp_path / "node.pem").rename(tmp_path / "trusted/node.pem")
    examples += [shipped + example for example in examples[2:] if "interfaces" not in example]
    assert len(set(examples)) > 8
    for example in examples:
        (tmp_path / "conf").write_text(example)
        result = run(programs.find("roamcastd"), "-t", "-f", tmp_path / "conf")
        assert result.returncode == 0, result.stderr


@pytest.fixture
def follow(programs, installed, recipe, tmp_path):
    """Gives each node the shipped file with its radio named, and follows a recipe on some.

    `typed(node, lines)` gives the command lines of each step, which all nodes take in turn.
    """
    def follow(mesh, title, nodes, typed=lambda node, lines: []):
        config, commands = recipe(title)
        shipped = installed("etc/roamcast/roamcast.conf").read_text()
        folders = {node: tmp_path / node for node in mesh.routers}
        for folder in folders.values():
            (folder / "roamcast.conf.d").mkdir(parents=True)
            (folder / "roamcast.conf").write_text(
                shipped.replace('# { name = "wlan0"; },', '{ name = "wlan0"; }'))
        steps = {node: typed(node, [" ".join(words) for words in commands]) for node in nodes}
        for step in zip(*steps.values()):
            for node, line in zip(nodes, step):
                run("sh", "-c", line.replace(str(installed("etc/roamcast")), str(folders[node])),
                    cwd=tmp_path, check=True, env={"PATH": f"{programs.sbindir}:{os.defpath}"})
        for node, folder in folders.items():
            if node in nodes:
                (folder / "roamcast.conf.d/recipe.conf").write_text(config)
            mesh.start(nodes=[node], arguments=["-f", folder / "roamcast.conf"])

    return follow


@pytest.mark.parametrize("title, keys", [("Signing", 1), ("A key on each node", 3)])
def test_key_recipe_works_word_for_word(make_mesh, follow, title, keys):
    def typed(node, lines):
        if title == "Signing":
            return [lines[0] if node == "1" else "", lines[1]]
        return [line.replace("node5", f"node{node}").replace("10.77.0.5", mesh.address(node))
                for line in lines]

    mesh = make_mesh(chain(3))
    follow(mesh, title, mesh.nodes, typed)
    wait_for_delivery(mesh.sender(1, GROUP), [mesh.receiver(3, GROUP)])
    states = [mesh.ctl(node, "status") for node in mesh.nodes]
    assert all(state["signing"] == "on" for state in states)
    assert len({key for state in states for key in state["key_ids"]}) == keys


def test_mdns_recipe_reaches_the_node_that_answers(make_mesh, follow):
    mesh = make_mesh(chain(3))
    follow(mesh, "mDNS", mesh.nodes)
    wait_for_delivery(mesh.sender(3, "224.0.0.251", ttl=None), [mesh.receiver(1, "224.0.0.251")])
    mesh.run(1, "ping", "-c1", "-w20", mesh.address(3))


def test_gateway_recipe_on_one_node_serves_its_wire(make_mesh, follow):
    topology = chain(2)
    topology.add_lan("office", 2, "host")
    mesh = make_mesh(topology)
    follow(mesh, "A gateway", ["2"])
    wait_for_delivery(mesh.sender(1, "239.9.9.9"), [mesh.receiver("host", "239.9.9.9")])


def test_pages_keep_their_examples_and_tables_at_80_columns(installed):
    def shown(name):
        text = run("mandoc", "-Tascii", "-Owidth=80", installed(f"share/man/man{name[-1]}/{name}"),
                   check=True).stdout
        return re.sub(".\b", "", text)

    assert '{"command": "join", "arguments": ["239.1.2.3"]}' in shown("roamcastd.8")
    assert re.search(r"ip mroute +no +yes +no", shown("roamcastd.8"))
    assert "[ 14550 ]'" in shown("roamcast.conf.5")
    for name in "roamcastd.8", "roamcastctl.8", "roamcast.conf.5", "roamcast-lab.1":
        assert not [line for line in shown(name).splitlines() if len(line) > 80 and "/" not in line]


def test_rtp_recipe_crosses_three_hops(make_mesh, recipe, tmp_path):
    config, (listen, send) = recipe("RTP")
    mesh = make_mesh(chain(4))
    mesh.start(config)
    listener = mesh.spawn(4, *listen, cwd=tmp_path)
    mesh.spawn(1, *send)
    assert listener.wait(90) == 0
    with wave.open(str(tmp_path / "heard.wav")) as sound:
        assert sound.getnframes() >= 2 * 8000 and len(set(sound.readframes(8000))) > 20


def test_dds_recipe_crosses_three_hops(make_mesh, recipe):
    config, (subscribe, publish) = recipe("ROS 2")
    mesh = make_mesh(chain(4))
    mesh.start(config)
    subscriber = mesh.spawn(4, *subscribe, stdout=subprocess.PIPE)
    mesh.spawn(1, *publish, stdout=subprocess.DEVNULL)
    assert any(re.search(r"total [2-9]\d+ lost 0", line) for line in subscriber.stdout)


def test_atak_recipe_carries_a_program_with_the_default_ttl(make_mesh, recipe):
    stream = stream_across(make_mesh, chain(4), recipe("ATAK")[0], "239.2.3.1", 1, [4], ttl=None)
    assert_exactly_once(*stream[1:])


def test_unit_is_sound_and_its_capabilities_suffice(make_mesh, installed):
    unit = installed("lib/systemd/system/roamcast.service")
    result = run("systemd-analyze", "verify", "--man=no", unit)
    assert result.returncode == 0 and "roamcast" not in result.stderr
    allowed = re.search("CapabilityBoundingSet=(.*)", unit.read_text())[1].lower()
    mesh = make_mesh(chain(2))
    for node in mesh.nodes:
        mesh.configure(node, "")
        mesh.start(nodes=[node],
                   arguments=["--user", "nobody", "-f", mesh.daemon(node).config_file],
                   wrapper=["setpriv", "--no-new-privs",
                            "--bounding-set=-all" + re.sub(" ?cap_", ",+", allowed)])
    wait_for_delivery(mesh.sender(1, GROUP), [mesh.receiver(2, GROUP)])


@pytest.mark.parametrize("words, offered", [
    ("roamcastctl to", "topology"), ("roamcastctl -j log-level de", "debug"),
    ("roamcastd --sy", "--syslog")])
def test_completion(programs, installed, words, offered):
    name, *rest = words.split()
    script = (f". {installed('share/bash-completion/completions/' + name)}; COMP_WORDS=({words}); "
              f"COMP_CWORD={len(rest)}; "
              f"_{name} {programs.find(name)} {rest[-1]} {words.split()[-2]}; "
              'echo "${COMPREPLY[@]}"')
    assert run("bash", "-c", script).stdout.split() == [offered]


def test_lab_example_runs_word_for_word(privileges, programs, page):
    name, output = f"manual-{os.getpid()}", ""
    try:
        for line in blocks(page("roamcast-lab.1"), "literal")[-1].splitlines():
            output += run(programs.find("roamcast-lab"), "-n", name, *line.split()[1:],
                          check=True).stdout
        assert re.search(r"10\.77\.0\.4 +maodv +3 ", output) and not (LABS / name).exists()
    finally:
        run(programs.find("roamcast-lab"), "-n", name, "down")


@pytest.mark.parametrize("interrupted", [False, True])
def test_demo_cleans_up(privileges, programs, interrupted):
    # A script's background job inherits SIGINT as ignored, unlike a program run from a terminal.
    command = ["env", "--default-signal=INT", programs.find("roamcast-lab"), "demo"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as demo:
        if interrupted:
            wait_for(lambda: list(LABS.glob(f"{demo.pid}-*/nodes/*/roamcastd.sock")), "a daemon")
            demo.send_signal(signal.SIGINT)
        output = demo.communicate(timeout=180)[0]
    assert demo.returncode == interrupted and (interrupted or "duplicates" in output)
    assert not list(LABS.glob(f"{demo.pid}-*")) and f".{demo.pid}-" not in run("ip", "netns").stdout
