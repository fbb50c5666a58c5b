"""The daemon goes on routing while its log, its firewall or its battery is slow."""

import os
import re
import socket
import termios
from contextlib import ExitStack, suppress
from pathlib import Path

import pytest

from harness import assert_exactly_once, wait_for, wait_for_delivery
from hosts import NOT_IN_THE_VM, findings
from protocols import FLOOD, GROUP, rules
from roamcast_lab.shapes import chain

pytestmark = NOT_IN_THE_VM

REFUSED = "not reloaded"
DROPPED = re.compile(r"(\d+) lines of the log were dropped")


def fill(write):
    with suppress(BlockingIOError):
        while True:
            write(b"\n" * 4096)


class StalledLog:
    """A log that takes no line until read() is called. start() gives it to a node's daemon."""

    def __init__(self, kind, folder, stack):
        self.kind, self.text, self.syslog = kind, "", folder / "syslog"
        if kind == "terminal":
            self.reader, self.writer = os.openpty()
            termios.tcflow(self.writer, termios.TCOOFF)
        else:
            self.reader, self.writer = os.pipe() if "pipe" in kind else self.sockets()
            os.set_blocking(self.writer, False)
            fill(lambda data: os.write(self.writer, data))
            os.set_blocking(self.writer, kind != "nonblocking-pipe")
        os.set_blocking(self.reader, False)
        stack.callback(os.close, self.reader)
        stack.callback(os.close, self.writer)

    def sockets(self):
        if self.kind == "journal":
            return [end.detach() for end in socket.socketpair()]
        reader, writer = (socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) for _ in range(2))
        reader.bind(str(self.syslog))
        writer.connect(str(self.syslog))
        return reader.detach(), writer.detach()

    def start(self, mesh, node):
        daemon, status = mesh.daemon(node), os.fstat(self.writer)
        command = [mesh.programs.find("roamcastd"), "-s", daemon.socket, "-f", daemon.config_file]
        if self.kind == "journal":
            command = ["env", f"JOURNAL_STREAM={status.st_dev}:{status.st_ino}", *command]
        if self.kind == "syslog":
            command = with_own_mounts("mount -t tmpfs dev /mnt; mkdir /mnt/net; "
                                      "cp -a /dev/net/tun /mnt/net; mount --move /mnt /dev; "
                                      f"ln -s {self.syslog} /dev/log") + command + ["--syslog"]
        process = mesh.spawn(node, *command, stderr=self.writer)
        wait_for(daemon.socket.exists, "the control socket")
        return process

    def read(self):
        if self.kind == "terminal":
            termios.tcflow(self.writer, termios.TCOON)
        with suppress(BlockingIOError):
            while True:
                self.text += os.read(self.reader, 65536).decode()
        return self.text


def with_own_mounts(script):
    """A wrapper that runs the script and then the program, in a mount namespace of their own."""
    return ["unshare", "--mount", "sh", "-ec", script + '; exec "$@"', "sh"]


@pytest.fixture
def stack():
    """Closes what a test has opened."""
    with ExitStack() as stack:
        yield stack


def reload(daemon):
    with socket.socket(socket.AF_UNIX) as client:
        client.settimeout(30)
        client.connect(str(daemon.socket))
        client.sendall(b'{"command": "reload"}\n')
        client.recv(4096)


@pytest.mark.parametrize("kind", ["pipe", "nonblocking-pipe", "terminal", "journal", "syslog"])
def test_relay_goes_on_while_its_log_is_not_read(make_mesh, stack, kind):
    mesh = make_mesh(chain(3))
    mesh.start(FLOOD.config, [1, 3])
    mesh.configure(2, FLOOD.config)
    log = StalledLog(kind, mesh.run_directory(2), stack)
    log.start(mesh, 2)
    sender, receivers = mesh.sender(1, GROUP), [mesh.receiver(3, GROUP)]
    wait_for_delivery(sender, receivers, timeout=15)

    lines = 2000
    mesh.configure(2, f"{'x' * 200} = 1;")
    for _ in range(lines):
        reload(mesh.daemon(2))
    assert_exactly_once(sender, receivers, count=10)
    assert os.get_blocking(log.writer) == (kind != "nonblocking-pipe")
    dropped = int(wait_for(lambda: DROPPED.search(log.read()), "the count of dropped lines")[1])
    # The daemon may have had a few other things to say meanwhile.
    assert lines <= log.text.count(REFUSED) + dropped < lines + 10
    reload(mesh.daemon(2))
    wait_for(lambda: REFUSED in DROPPED.split(log.read())[-1], "the log to go on")


@pytest.mark.parametrize("end, status", [("terminate", 0), ("kill", -9)])
def test_host_is_tidied_while_the_log_is_not_read(make_mesh, stack, end, status):
    mesh = make_mesh(chain(1))
    keys = ["net.ipv4.conf.all.rp_filter", "net.ipv4.conf.wlan0.rp_filter"]
    mesh.run(1, "sysctl", "-w", *(f"{key}=1" for key in keys))

    def values():
        return mesh.run(1, "sysctl", "-n", *keys).stdout.split()

    mesh.configure(1, "")
    process = StalledLog("pipe", mesh.run_directory(1), stack).start(mesh, 1)
    wait_for(lambda: values() == ["0", "0"], "the daemon to start", timeout=15)
    getattr(process, end)()
    assert process.wait(30) == status
    wait_for(lambda: values() == ["1", "1"], "the host to be tidied")
    mesh.start()


def test_daemon_that_may_start_no_thread_logs_and_reads_the_firewall(make_mesh):
    mesh = make_mesh(chain(1))
    mesh.run(1, "nft", "add table ip wall; add chain ip wall in "
             "{ type filter hook input priority 0; policy drop; }")
    mesh.configure(1, "probe_wait_ms = 100;")
    mesh.start(arguments=["--user", "nobody", "-f", mesh.daemon(1).config_file],
               wrapper=["prlimit", "--nproc=1"])
    assert len(os.listdir(f"/proc/{mesh.daemon(1).process.pid}/task")) == 1
    assert "table wall" in findings(mesh, 1, "firewall")
    assert "forwarding by" in mesh.daemon(1).log()


def processor_ticks(folder):
    user, system = Path(folder, "stat").read_text().rpartition(")")[2].split()[11:13]
    return int(user) + int(system)


def test_large_firewall_is_read_outside_the_thread_that_routes(make_mesh):
    mesh = make_mesh(chain(1))
    mesh.run(1, "nft", "-f", "-", stdin="""table inet wall {
        set wired { type ifname; elements = { "eth0" } }
        chain in { type filter hook input priority 0; policy drop;
        """ + "iifname @wired accept\n" * 5000 + "}\n}\n")
    mesh.start("probe_wait_ms = 100;")
    pid = mesh.daemon(1).process.pid
    folders = f"/proc/{pid}/task/{pid}", f"/proc/{pid}"
    before = list(map(processor_ticks, folders))
    wait_for(lambda: "table wall" in mesh.daemon(1).run_ctl("doctor", GROUP).stdout,
             "a survey to blame the firewall")
    assert "table wall" in findings(mesh, 1, "firewall")
    loop, whole = (processor_ticks(folder) - ticks for folder, ticks in zip(folders, before))
    assert loop < whole / 2


def test_stream_flows_while_the_battery_does_not_answer(make_mesh):
    mesh = make_mesh(chain(3))
    battery = mesh.run_directory(2) / "class/power_supply/BAT0"
    battery.mkdir(parents=True)
    (battery / "type").write_text("Battery\n")
    os.mkfifo(battery / "capacity")
    config = rules((GROUP, 'protocol = "srmp";'))
    mesh.start(config, [1, 3])
    mesh.start(config, [2],
               wrapper=with_own_mounts(f"mount --bind {battery.parents[1]} /sys/class"))

    def open_once_it_is_read():
        with suppress(OSError):
            return open(os.open(battery / "capacity", os.O_WRONLY | os.O_NONBLOCK), "w")

    sender, receivers = mesh.sender(1, GROUP), [mesh.receiver(3, GROUP)]
    with wait_for(lambda: sender.send() and open_once_it_is_read(), "the battery to be read"):
        (battery / "capacity").unlink()
        (battery / "capacity").write_text("77\n")
        wait_for_delivery(sender, receivers, timeout=15)
        assert_exactly_once(sender, receivers, count=10)
    wait_for(lambda: sender.send() and mesh.ctl(1, "neighbors")[0].get("battery") == 77,
             "the neighbor to hear of the charge")
