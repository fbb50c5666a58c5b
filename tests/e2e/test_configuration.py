"""Command lines and configuration files, with no daemon running."""

import pytest

from harness import run

pytestmark = pytest.mark.lab_only

PLAIN = """interfaces = ( { name = "wlan0"; } );
# cafe
groups = (
  { address = "239.0.0.0/8"; protocol = "maodv"; },
  { address = "ff15::/16"; protocol = "flood"; relays = "mpr"; }
);
maodv = { jitter_ms = 7; };
"""
RULE = 'groups = ( {{ address = "{}"; protocol = "{}"; {} }} );'.format


@pytest.fixture
def check(programs, tmp_path):
    def check(content):
        path = tmp_path / "roamcast.conf"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return run(programs.find("roamcastd"), "-t", "-v", "-f", path)

    return check


@pytest.mark.parametrize("content", [
    "\ufeff" + PLAIN, PLAIN.replace("\n", "\r\n"), PLAIN.encode("utf-16"),
    PLAIN.encode("utf-16-be"),
    PLAIN.rstrip(), PLAIN + "# no end", PLAIN.replace("cafe", "café"),
    PLAIN.replace("cafe", "café").encode("latin-1"), PLAIN.replace("}\n);", "},\n);"),
    PLAIN.replace('"maodv"', '"MAODV"'), PLAIN.replace("ff15::", "FF15:0:0::0000"),
], ids=range(11))
def test_file_means_the_same_however_it_was_saved(check, content):
    expected = check(PLAIN).stdout
    assert "jitter_ms = 7;" in expected and 'relays = "mpr"' in expected
    assert check(content).stdout == expected


def test_printed_configuration_loads_to_itself(check):
    printed = check(PLAIN).stdout
    assert printed and check(printed).stdout == printed


@pytest.mark.parametrize("line, cause", [
    ("forwardnig = 1;", '"forwarding"'),
    ("maodv = { jiter_ms = 1; };", '"jitter_ms"'),
    ("maodv = { jitter_ms = 4294967297; };", "4294967297"),
    ("maodv = { ttl_start = 0; };", "from 1 to 255"),
    ('forwarding = “bpf”;', "quote"),
    ('forwarding = "bpf;', "quote"),
    ("/* never closed", "comment"),
    (RULE("239.1.2.3", "odmpr", ""), '"odmrp"'),
    (RULE("ff15::1", "maodv", ""), 'use "odmrp"'),
    (RULE("239.1.2.3/16", "maodv", ""), "239.1.0.0/16"),
    (RULE("224.0.0.109", "flood", ""), "must stay on its link"),
    (RULE("255.255.255.255", "flood", ""), "ports"),
    (RULE("239.1.2.3", "maodv", 'relays = "all";'), '"flood"'),
    ('groups = ( { address = "ff15::1"; protocol = "none"; },'
     ' { address = "FF15:0::1"; protocol = "odmrp"; } );', "ff15::1"),
    ('@include "roamcast.conf"', "include"),
    ("interfaces = (" + ",".join(f'{{ name = "w{i}"; }}' for i in range(33)) + ");", "limit of 32"),
], ids=range(16))
def test_error_names_file_line_and_cause(check, tmp_path, line, cause):
    result = check(f"# one\n\n{line}\n")
    assert result.returncode == 1 and not result.stdout
    assert f"{tmp_path}/roamcast.conf:3: " in result.stderr and cause in result.stderr


def test_oversized_file_is_refused(check):
    result = check("#" * (1 << 20) + "\n\n")
    assert result.returncode == 1 and "larger than" in result.stderr


def test_folder_beside_the_file_is_read_too(check, tmp_path):
    (tmp_path / "roamcast.conf.d").mkdir()
    (tmp_path / "roamcast.conf.d/more.conf").write_text(RULE("239.7.7.7", "admr", ""))
    printed = check(PLAIN).stdout
    assert "239.7.7.7" in printed and "ff15::/16" in printed


def test_key_file_that_others_can_read_is_refused_and_never_shown(check, programs, tmp_path):
    key = run(programs.find("roamcastctl"), "keygen").stdout
    (tmp_path / "key").write_text(key.replace("\n", "\r\n"), encoding="utf-16")
    for mode, status in ((0o644, 1), (0o600, 0)):
        (tmp_path / "key").chmod(mode)
        result = check('security = { key_file = "key"; };')
        assert result.returncode == status and ("chmod 600" in result.stderr) == bool(status)
        assert key.split()[-1][:16] not in result.stdout + result.stderr


@pytest.mark.parametrize("name", ["roamcastd", "roamcastctl", "roamcast-lab"])
def test_help_version_and_usage(programs, name):
    assert run(programs.find(name), "--version").stdout.split()[0] == name
    assert run(programs.find(name), "--help", check=True).stdout.startswith(f"usage: {name}")
    assert run(programs.find(name), "--nonsense").returncode == 2


def test_control_program_suggests_a_command_and_names_its_socket(programs, tmp_path):
    result = run(programs.find("roamcastctl"), "neighbours")
    assert result.returncode == 2 and '"neighbors"' in result.stderr
    result = run(programs.find("roamcastctl"), "-s", tmp_path / "absent")
    assert result.returncode == 1 and f"{tmp_path}/absent" in result.stderr
