"""What the lab asks of Linux: running tools, entering namespaces, ending processes, waiting."""

import ctypes
import os
import shutil
import signal
import subprocess
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TypeVar

T = TypeVar("T")

NAMESPACES = Path("/run/netns")
CLONE_NEWNET = 0x40000000
CAPABILITIES = {"CAP_NET_ADMIN": 12, "CAP_SYS_ADMIN": 21}
PACKAGES = {"ip": "iproute2", "nft": "nftables"}
ENDING_SIGNALS = {signal.SIGINT, signal.SIGTERM, signal.SIGHUP}

_libc = ctypes.CDLL(None, use_errno=True)


class LabError(Exception):
    """A failure whose message is meant for the user."""


def require_privileges() -> None:
    lines = Path("/proc/self/status").read_text().splitlines()
    held = next(int(line.split()[1], 16) for line in lines if line.startswith("CapEff:"))
    missing = [name for name, bit in CAPABILITIES.items() if not held >> bit & 1]
    if missing:
        raise LabError(f"network namespaces need {' and '.join(missing)}: run this as root")


def find_tool(name: str) -> str:
    path = shutil.which(name) or shutil.which(name, path="/usr/sbin:/sbin:/usr/bin:/bin")
    if not path:
        raise LabError(f"{name} is missing (Debian: {PACKAGES.get(name, name)})")
    return path


def run_tool(name: str, *arguments: str, script: Iterable[str] = ()) -> str:
    """Runs a tool with `script` as the lines of its input, and returns its output."""
    result = subprocess.run([find_tool(name), *arguments], capture_output=True, text=True,
                            input="".join(line + "\n" for line in script))
    if result.returncode:
        complaint = "\n".join(result.stderr.splitlines()[:6])
        raise LabError(f"{name} {' '.join(arguments)} failed: {complaint}")
    return result.stdout


def _set_namespace(descriptor: int) -> None:
    if _libc.setns(descriptor, CLONE_NEWNET):
        raise LabError(f"cannot enter a network namespace: {os.strerror(ctypes.get_errno())}")


@contextmanager
def inside(namespace: str) -> Iterator[None]:
    """Moves the calling thread. Sockets and processes that it makes meanwhile stay there."""
    with open("/proc/thread-self/ns/net") as home, open(NAMESPACES / namespace) as away:
        try:
            _set_namespace(away.fileno())
            yield
        finally:
            _set_namespace(home.fileno())


def set_sysctls(settings: dict[str, int]) -> None:
    """Keys are paths below /proc/sys, and apply to the calling thread's namespace."""
    for key, value in settings.items():
        Path("/proc/sys", key).write_text(str(value))


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Holds back Ctrl-C, so that a second one cannot leave a clean-up half done."""
    before = signal.pthread_sigmask(signal.SIG_BLOCK, ENDING_SIGNALS)
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def interrupt_on_termination() -> None:
    """Makes SIGTERM and SIGHUP unwind the stack as Ctrl-C does."""
    for number in (signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, signal.default_int_handler)


def _processes_in(namespaces: list[str]) -> list[int]:
    wanted = {(s.st_dev, s.st_ino) for s in ((NAMESPACES / name).stat() for name in namespaces)}
    found = []
    for entry in filter(str.isdigit, os.listdir("/proc")):
        with suppress(OSError):
            status = os.stat(f"/proc/{entry}/ns/net")
            if (status.st_dev, status.st_ino) in wanted and int(entry) != os.getpid():
                found.append(int(entry))
    return found


def end_processes(namespaces: list[str]) -> None:
    """Ends what runs in these namespaces, which would otherwise outlive their names."""
    for number in (signal.SIGTERM, signal.SIGKILL):
        for pid in _processes_in(namespaces):
            with suppress(ProcessLookupError):
                os.kill(pid, number)
        if poll(lambda: not _processes_in(namespaces), timeout=3):
            return


def poll(condition: Callable[[], T], timeout: float) -> T:
    """Asks until the answer is true or time is up, and returns the last answer."""
    deadline = time.monotonic() + timeout
    pause = 0.005
    while True:
        late = time.monotonic() >= deadline
        asked = time.monotonic()
        answer = condition()
        if answer or late:
            return answer
        # A costly question is asked less often, which leaves the CPU to the daemons.
        time.sleep(max(pause, min(time.monotonic() - asked, 1.0)))
        pause = min(pause * 1.5, 0.1)
