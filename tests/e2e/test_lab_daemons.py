"""roamcast-lab's commands for the daemon of one node."""

import json
import os

import pytest

from harness import run

pytestmark = pytest.mark.forwarding("bpf")


@pytest.fixture
def lab(privileges, programs):
    def lab(*words, check=True):
        return run(programs.find("roamcast-lab"), "-n", f"daemons-{os.getpid()}", *words,
                   check=check)

    yield lab
    lab("down", check=False)


def test_node_keeps_its_own_configuration_until_it_gets_another(lab, tmp_path):
    def joined(node):
        return [row["group"] for row in
                json.loads(lab("exec", node, "roamcastctl", "-j", "groups").stdout)]

    for number in 1, 2, 3:
        (tmp_path / str(number)).write_text(
            'interfaces = ( { name = "wlan0"; } );\n'
            f'groups = ( {{ address = "239.0.0.{number}"; protocol = "flood"; join = true; }} );')
    lab("up", "-f", tmp_path / "1", "-F", f"2={tmp_path}/2", "chain:2")
    assert (joined(1), joined(2)) == (["239.0.0.1"], ["239.0.0.2"])
    assert "already runs" in lab("start", 2, check=False).stderr
    first_log = lab("log", 2).stdout
    lab("stop", 2)
    assert "no daemon runs" in lab("stop", 2, check=False).stderr
    lab("start", 2)
    assert joined(2) == ["239.0.0.2"]
    assert "wlan0" in first_log and lab("log", 2).stdout.count("wlan0") > first_log.count("wlan0")
    lab("stop", 2)
    (tmp_path / "bad").write_text("colour = 1;")
    assert "bad:1" in lab("start", "-f", tmp_path / "bad", 2, check=False).stderr
    lab("start", "-f", tmp_path / "3", 2)
    assert (joined(1), joined(2)) == (["239.0.0.1"], ["239.0.0.3"])


def test_node_without_a_daemon_sees_none_of_the_hosts_sockets(lab):
    assert "no node '7'" in lab("up", "-F", "7=file", "chain:1", check=False).stderr
    lab("up", "chain:1")
    assert lab("exec", 1, "find", "/run/", "/var/run/", "-mindepth", 1).stdout == ""
    assert "no daemon" in lab("log", 1, check=False).stderr
