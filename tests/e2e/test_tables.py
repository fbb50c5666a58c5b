"""What roamcastctl shows to a person at a terminal, and to a pipe."""

import os
import pty
import subprocess
import termios
from contextlib import suppress

import pytest

from harness import stream_across, wait_for, wait_for_delivery
from protocols import GROUP, rules
from roamcast_lab.shapes import grid

pytestmark = pytest.mark.forwarding("bpf")

LONG_GROUP = "ff15:1111:2222:3333:4444:5555:6666:7777"


def on_terminal(mesh, node, columns, *words):
    screen, terminal = pty.openpty()
    termios.tcsetwinsize(terminal, (24, columns))
    command = [mesh.programs.find("roamcastctl"), "-s", mesh.daemon(node).socket, *words]
    text = b""
    with subprocess.Popen(command, stdout=terminal) as process, open(screen, "rb", 0) as reader:
        os.close(terminal)
        with suppress(OSError):
            while part := reader.read(4096):
                text += part
    assert process.returncode == 0
    return text.decode().splitlines()


def test_tables_fit_are_sorted_and_lose_nothing(make_mesh):
    mesh, sender, _ = stream_across(make_mesh, grid(3, 1), "", GROUP, 1, [3])
    wait_for_delivery(mesh.sender(1, LONG_GROUP), [mesh.receiver(3, LONG_GROUP)])
    for last in 100, 9, 20:
        mesh.ctl(2, "join", f"239.0.0.{last}")
    for command in "status", "interfaces", "neighbors", "groups", "flows", "counters":
        for columns, limit in (200, 100), (60, 60):
            assert max(map(len, on_terminal(mesh, 2, columns, command))) <= limit, command
    groups = [line.split()[0] for line in on_terminal(mesh, 2, 100, "groups") if line[:3] == "239"]
    assert groups == ["239.0.0.9", "239.0.0.20", "239.0.0.100", GROUP]
    narrow = " ".join(on_terminal(mesh, 2, 60, "flows", LONG_GROUP.upper()))
    assert GROUP not in narrow and LONG_GROUP in narrow
    assert all(key in narrow.lower() for key in ("state", "packets", "bytes", "idle_ms", "rate"))

    counters = [line.split() for line in on_terminal(mesh, 2, 100, "counters")]
    assert counters == sorted(counters) and counters and all(int(n) for _, n in counters)
    assert len(mesh.daemon(2).run_ctl("counters").stdout.splitlines()) == len(
        mesh.ctl(2, "counters"))

    assert [row["group"] for row in mesh.ctl(2, "groups", GROUP)] == [GROUP]
    assert mesh.ctl(2, "flows", "239.7.7.7") == []
    assert mesh.daemon(2).run_ctl("flows", "video").returncode == 2
    wait_for(lambda: sender.send(250, 50) and 30 <= mesh.ctl(2, "flows", GROUP)[0]["rate"] <= 60,
             "the rate to near 50")
    assert len(mesh.ctl(2, "neighbors")) > mesh.ctl(2, "status")["neighbors"] == 2


def test_link_quality_keeps_its_columns_beside_those_of_the_protocols(make_mesh):
    config = rules((GROUP, 'protocol = "srmp";'), ("239.7.7.7", 'protocol = "flood";'))
    mesh, sender, _ = stream_across(make_mesh, grid(2, 1), config, GROUP, 1, [2])
    sender.start(20)
    keys = "link", "ticks", "quality_in", "quality_out"
    wait_for(lambda: any(all(row.get(key) for key in keys) for row in mesh.ctl(2, "neighbors")),
             "the neighbor to be measured")
    assert on_terminal(mesh, 2, 100, "neighbors")[0].split()[-3:] == [
        "QUALITY_IN", "QUALITY_OUT", "COST"]
