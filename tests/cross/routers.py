"""Small routers in QEMU: Debian's kernel for another processor, with a cross build's programs.

A router's clock advances by a few nanoseconds for each instruction, and in real time while it is
idle. However busy the host, its daemons meet their timers.
"""

import json
import os
import re
import select
import shlex
import shutil
import subprocess
import time
from collections import namedtuple
from functools import cache
from pathlib import Path

import pytest

SOURCE = Path(__file__).resolve().parents[2]
PATIENCE_S = 900
MODULES = ("veth", "tun", "sch_ingress", "cls_bpf", "cls_matchall", "act_gact", "act_mirred")
PROGRAMS = ("roamcastd", "roamcastctl", "tests/cross/stream", "tests/bench/blast",
            "tests/unit/common/forward/fingerprint", "tests/unit/linux/backends")

# `programs` and `kernel` are Debian's names of processors. An instruction takes 2 ** `shift` ns.
Model = namedtuple("Model", "programs kernel qemu console card shift", defaults=[2])
only_when_asked = pytest.mark.skipif(
    not os.environ.get("ROAMCAST_ALL"), reason="a second case of its kind; set ROAMCAST_ALL=1")

MODELS = {
    "armhf": Model("armhf", "armhf", "arm -M virt -cpu cortex-a15", "ttyAMA0", None),
    # An instruction must outlast a tick of the processor's timer, which has 6 ns, or Linux finds
    # that timer broken. QEMU 7.2 can lock up whenever the unused timer wraps, which is every 26 s.
    "mipsel": Model("mipsel", "mipsel", "mipsel -M malta -cpu 24Kf", "ttyS0", "virtio-net-pci", 3),
    "armhf-on-arm64": Model("armhf", "arm64", "aarch64 -M virt -cpu cortex-a72", "ttyAMA0", None),
    "s390x": Model("s390x", "s390x", "s390x -M s390-ccw-virtio", "ttysclp0", "virtio-net-ccw"),
}


def output(*command, **options):
    return subprocess.check_output([str(word) for word in command], text=True, **options)


@cache
def sysroot(processor):
    return Path(output(SOURCE / "scripts/sysroot", processor).strip())


@cache
def build(target):
    """Brings a cross build up to date, and returns its folder."""
    return Path(output(SOURCE / "scripts/cross-build", target).strip())


def add_libraries(program, system, root):
    """Copies the program's loader and all the libraries that it needs from the sysroot."""
    facts = output("readelf", "--dynamic", "--program-headers", "--wide", program)
    for name in re.findall(r"(?:Shared library: \[|interpreter: /lib/)([^]]+)\]", facts):
        if not (root / "lib" / name).exists():
            found = [*system.glob(f"lib/*/{name}"), *system.glob(f"usr/lib/*/{name}")][0]
            add_libraries(shutil.copy(found, root / "lib" / name), system, root)


def add_modules(model, root):
    kernel = sysroot(model.kernel)
    (version,) = os.listdir(kernel / "lib/modules")
    wanted = [*MODULES, *(("virtio_pci", "virtio_net") if model.card else ())]
    lines = output("/sbin/modprobe", "--dirname", kernel, "--set-version", version, "--config",
                   "/dev/null", "--show-depends", "--all", *wanted)
    paths = dict.fromkeys(re.findall(r"^insmod (\S+)", lines, re.MULTILINE))
    for path in paths:
        shutil.copy(path, root / "modules")
    (root / "modules/order").write_text("".join(f"{Path(path).name}\n" for path in paths))


def make_initramfs(model, root):
    system = sysroot(model.programs)
    for folder in "bin dev etc lib modules proc programs run sys tmp var".split():
        (root / folder).mkdir(parents=True)
    (root / "var/run").symlink_to("/run")
    shutil.copy(SOURCE / "tests/cross/init", root)
    shutil.copy(system / "bin/busybox", root / "bin")
    for program in (system / "bin/ip", system / "sbin/tc",
                    *(build(model.programs) / name for name in PROGRAMS)):
        add_libraries(shutil.copy(program, root / "programs"), system, root)
    add_modules(model, root)
    names = "".join(f"{path.relative_to(root)}\n" for path in sorted(root.rglob("*")))
    output("cpio", "--quiet", "--create", "--format=newc", "-O", f"{root}.cpio", cwd=root,
           input=names)
    return f"{root}.cpio"


class Router:
    """A running router. Two with a network card, and the same `folder`, are joined by a cable."""

    def __init__(self, name, folder):
        model = MODELS[name]
        (kernel,) = sysroot(model.kernel).glob("boot/vmlinu*")
        command = [*f"qemu-system-{model.qemu}".split(), "-nodefaults", "-no-user-config",
                   "-no-reboot", "-display", "none", "-serial", "stdio", "-m", "256",
                   "-accel", "tcg", "-icount", f"shift={model.shift}", "-rtc", "clock=vm",
                   "-kernel", kernel, "-initrd", make_initramfs(model, folder / name), "-append",
                   f"console={model.console} quiet loglevel=3 panic=-1 oops=panic mitigations=off "
                   "norandmaps cryptomgr.notests init_on_alloc=0"]
        if model.card:
            (peer,) = (other for other in MODELS if other != name and MODELS[other].card)
            rom = ",romfile=" if model.card.endswith("pci") else ""
            command += ["-netdev", f"dgram,id=cable,local.type=unix,local.path={name}.cable,"
                        f"remote.type=unix,remote.path={peer}.cable", "-device",
                        f"{model.card},netdev=cable,mac=02:00:00:00:01:0{len(name)}{rom}"]
        self.name = name
        self.process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE,
                                        stderr=subprocess.STDOUT, cwd=folder, bufsize=0)
        try:
            self.answer()
        except BaseException:
            self.close()
            raise

    def close(self):
        self.process.kill()
        self.process.communicate()

    def answer(self):
        text, end = "", time.monotonic() + PATIENCE_S
        while not (match := re.search(r"@@(\d+)\n", text)):
            ready = select.select([self.process.stdout], [], [], max(end - time.monotonic(), 0))[0]
            if not (more := ready and self.process.stdout.read(65536)):
                raise RuntimeError(f"the {self.name} router has stopped, after:\n{text[-4000:]}")
            text += more.decode(errors="replace").replace("\r", "")
        return int(match[1]), text[:match.start()]

    def attempt(self, line):
        """Runs a line of shell, and returns its status and its output."""
        self.process.stdin.write(f"{line}\n".encode())
        return self.answer()

    def run(self, line):
        status, text = self.attempt(line)
        if status:
            logs = self.attempt("tail -n 15 /tmp/*.log")[1]
            raise RuntimeError(f"{line!r} failed on {self.name} with {status}:\n{text}\n{logs}")
        return text

    def configure(self, config):
        self.run(f"echo {shlex.quote(config)} >/tmp/conf")

    def ctl(self, node, command):
        return json.loads(self.run(f"roamcastctl -s /tmp/{node}.sock -j {command}"))
