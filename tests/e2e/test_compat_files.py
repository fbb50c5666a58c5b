"""The second promise: the files of each earlier release open, and mean what they meant."""

import os
import re

import pytest

from harness import run
from protocols import MODES, rules
from roamcast_lab.lab import LABS

pytestmark = [pytest.mark.compat, pytest.mark.forwarding("bpf")]

INTERFACES = 'interfaces = ( { name = "wlan0"; }, { name = "eth0"; role = "lan"; } );\n'
EVERY_KIND_OF_RULE = rules(
    *((f"ff15::{n}" if mode.version == 6 else f"239.0.0.{n}", mode.rule)
      for n, mode in enumerate(MODES, 1)),
    ("239.5.0.0/16", 'protocol = "none";'),
    ("239.9.9.9", 'protocol = "odmrp"; join = true; min_ttl = 255; rate_limit_kbps = 100000000;'),
    ("224.0.0.251", 'protocol = "flood";'),
    ("ff02::fb", 'protocol = "flood";'),
    ("10.77.0.255", 'protocol = "flood"; ports = [ 1, 65535 ];'),
    ("255.255.255.255", 'protocol = "dsr-flood"; ports = [ 14550 ];'))
TOPOLOGY = """\
# Café, hill and hut
cafe -- hill--hut loss=10%
hut -> 1 group_loss=2.5% channel=3
hut -- far unicast_loss = 100%
node island reef
lan office cafe pc printer
"""


def settings(printed):
    """{(section or list entry, key): value}, from what `roamcastd -t -v` prints."""
    found, section = {}, ""
    for line in printed.splitlines():
        pairs = re.findall(r"(\w+) = ([^;]+);", line.partition("#")[0])
        if opening := re.fullmatch(r"(\w+) = [{(]", line):
            section = opening[1]
        elif line in ("};", ");"):
            section = ""
        place = pairs[0][1] if line.startswith("\t{") else section
        found |= {(place, key): value for key, value in pairs}
    return found


def assignment(section, key, value):
    return f"{section} = {{ {key} = {value}; }};" if section else f"{key} = {value};"


@pytest.fixture
def check(tmp_path):
    def check(programs, text):
        (tmp_path / "roamcast.conf").write_text(text)
        return run(programs.find("roamcastd"), "-t", "-v", "-f", tmp_path / "roamcast.conf")

    return check


@pytest.fixture
def assert_opens(old_programs, programs, check):
    """Checks a file, and then what the old daemon prints for it. Returns those settings."""
    def assert_opens(text):
        then = check(old_programs, text)
        assert then.returncode == 0, then.stderr
        now = check(programs, text)
        assert now.returncode == 0, now.stderr
        # A default may change, so only the printed file, which sets every key, fixes the values.
        assert not settings(then.stdout).keys() - settings(now.stdout).keys()
        now = check(programs, then.stdout)
        assert now.returncode == 0, now.stderr
        assert not settings(then.stdout).items() - settings(now.stdout).items()
        return settings(then.stdout)

    return assert_opens


def test_every_key_keeps_its_value(assert_opens, check, old_programs, tmp_path):
    ctl = old_programs.find("roamcastctl")
    (tmp_path / "mesh.key").touch(0o600)
    (tmp_path / "mesh.key").write_text("".join(run(ctl, "keygen").stdout for _ in range(4)))
    (tmp_path / "trusted").mkdir()
    run(ctl, "keygen", tmp_path / "trusted/a", "10.77.0.1", "fe80::1", "10.78.0.0/24", check=True)
    run(ctl, "keygen", tmp_path / "b", "10.77.0.2", check=True)
    (tmp_path / "trusted/10.77.0.2.pub").write_text(
        (tmp_path / "b.pem").read_text().partition("\n")[2])
    covered = {}
    for forwarding, security in (
            ("auto", ""), ("bpf", 'key_file = "mesh.key";'),
            ("mroute", 'key_file = "mesh.key"; accept_unsigned = true;'),
            ("user", 'node_key_file = "trusted/a.key"; trusted_keys = "trusted";')):
        covered |= assert_opens(
            f'{INTERFACES}{EVERY_KIND_OF_RULE} forwarding = "{forwarding}"; '
            f'security = {{ {security} }}; unicast = {{ prefix = "10.77.0.0/24"; }};')
    every_key = settings(check(old_programs, INTERFACES).stdout.replace("\t# ", "\t"))
    assert len(every_key) > 100 and not every_key.keys() - covered.keys()


def test_every_key_still_takes_the_ends_of_its_range(check, old_programs, programs):
    tried = 0
    for (section, key), default in settings(check(old_programs, INTERFACES).stdout).items():
        if default.isdigit():
            refusal = check(old_programs, assignment(section, key, -1)).stderr
            values = re.search(r"from (\d+) to (\d+)", refusal).groups()
        else:
            values = ("true", "false") if default in ("true", "false") else ()
        for value in values:
            text = INTERFACES + assignment(section, key, value)
            now = check(programs, text)
            # Some values contradict the default of another key, and always did.
            if now.returncode:
                assert check(old_programs, text).returncode, now.stderr
            else:
                assert settings(now.stdout)[section, key] == value
                tried += 1
    assert tried > 200


def test_shipped_file_opens_with_its_examples_turned_on(assert_opens, old_programs, tmp_path):
    (tmp_path / "mesh.key").touch(0o600)
    (tmp_path / "mesh.key").write_text(run(old_programs.find("roamcastctl"), "keygen").stdout)
    shipped = (old_programs.sbindir.parent / "etc/roamcast/roamcast.conf").read_text()
    found = assert_opens(re.sub(r"(?m)^(\t?)# (\t?\{|\w+ = |\);)", r"\1\2", shipped))
    assert found['"239.9.9.9"', "join"] == "true" and ("security", "key_file") in found


def test_included_files_and_the_folder_are_still_read(old_programs, programs, check, tmp_path):
    (tmp_path / "roamcast.conf.d").mkdir()
    (tmp_path / "roamcast.conf.d/rules.conf").write_text(EVERY_KIND_OF_RULE, encoding="utf-16")
    (tmp_path / "more").write_text("MAODV = { Jitter_ms = 7; };\r\n")
    for each in (old_programs, programs):
        found = settings(check(each, INTERFACES + '@include "more"\n').stdout)
        assert (found["maodv", "jitter_ms"], found['"239.9.9.9"', "min_ttl"]) == ("7", "255")


@pytest.mark.parametrize("topology", ["mesh.txt", "chain:3", "ring:4", "grid:3x2:diagonals",
                                      "random:12", "random:12:7"])
def test_topology_gives_the_same_network(old_programs, programs, tmp_path, topology):
    (tmp_path / "mesh.txt").write_text(TOPOLOGY)
    then, now = ([line.split() for line in run(each.find("roamcast-lab"), "up", "--dry-run",
                                               topology, cwd=tmp_path, check=True)
                  .stdout.splitlines()] for each in (old_programs, programs))
    assert len(then) == len(now) > 2
    assert [row[:len(old_row)] for old_row, row in zip(then, now)] == then


def test_lab_that_the_old_release_brought_up_can_be_used(old_programs, programs, privileges):
    name = f"old-{os.getpid()}"

    def lab(programs, line):
        return run(programs.find("roamcast-lab"), "-n", name, *line.split(), check=True).stdout

    lab(old_programs, "up --daemons chain:2")
    try:
        lab(programs, "link degrade 1 2 20%")
        assert "20%" in lab(programs, "link show")
        assert "wlan0" in lab(programs, "exec 1 roamcastctl interfaces")
    finally:
        lab(programs, "down")
    assert not (LABS / name).exists()
