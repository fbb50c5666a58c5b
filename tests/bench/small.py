"""What counts on a small router: memory, the daemon's size, and speed on emulated processors."""

import json
import sys
import tempfile
import time
from contextlib import closing
from pathlib import Path

from reactions import BPF, memory
from roamcast_lab.daemon import Programs, start_everywhere
from roamcast_lab.lab import Lab
from roamcast_lab.shapes import chain
from roamcast_lab.system import LabError, poll
from roamcast_lab.traffic import Sender
from speed import GROUP, TRIALS, print_table

sys.path.append(str(Path(__file__).resolve().parents[1] / "cross"))
from routers import MODELS, SOURCE, Router, build, output  # noqa: E402

FLOWS = 10
NODES = 5
SECONDS = 1  # of a router's own clock


def memory_with_flows(programs, more=""):
    """The relay's memory, once each flow has passed it enough to fill the packet cache twice."""
    def send_round():
        for group in groups:
            for _ in range(5):
                sender.socket.sendto(b"x" * 1000, (group, 5000))
        time.sleep(0.05)
        return FLOWS == sum(row["packets"] >= 100 for row in daemons["3"].ctl("flows"))

    groups = [f"239.3.0.{number + 1}" for number in range(FLOWS)]
    joins = ", ".join(f'{{ address = "{g}"; protocol = "maodv"; join = true; }}' for g in groups)
    with Lab(chain(3)) as lab, closing(Sender(lab, 1, GROUP)) as sender:
        daemons = start_everywhere(lab, programs, BPF + more)
        daemons["3"].configure(f"{BPF}{more} groups = ( {joins} );")
        daemons["3"].ctl("reload")
        if not poll(send_round, 60):
            raise LabError(f"not all of {FLOWS} flows arrive")
        return memory(daemons["2"].process.pid)


def build_without_openssl():
    output("bash", "-c", ". scripts/common.sh; use_ccache; configure small --disable-signing "
           "--without-libpcap --disable-sim; make_in small install", cwd=SOURCE)
    return Programs.under(SOURCE / "build-auto/small/prefix")


def report_size(programs):
    print(f"| With {FLOWS} flows, MiB | Resident | Kernel maps | Private |\n|---|--:|--:|--:|")
    with tempfile.TemporaryDirectory() as folder:
        key, stripped = Path(folder, "key"), Path(folder, "stripped")
        key.touch(0o600)
        key.write_text("hmac-sha256 " + "5a" * 32 + "\n")
        signed = f'security = {{ key_file = "{key}"; }};'
        for name, *arguments in (("Default", programs), ("Signing", programs, signed),
                                 ("Without OpenSSL", build_without_openssl()),
                                 ("Without OpenSSL, on musl",
                                  Programs.under(build("musl") / "prefix"))):
            cells = " | ".join(f"{size:.2f}" for size in memory_with_flows(*arguments))
            print(f"| {name} | {cells} |", flush=True)
        output("mipsel-linux-gnu-strip", "-o", stripped, build("mipsel") / "roamcastd")
        print(f"\nThe stripped daemon for MIPS has {stripped.stat().st_size / 1024:.0f} KiB.")


def start_unicast(router):
    for node in range(1, NODES + 1):
        router.run(f"on {node} sysctl -w net.ipv4.ip_forward=1 net.ipv4.conf.all.send_redirects=0 "
                   "net.ipv4.conf.wlan0.send_redirects=0")
        router.run(f"ip -n {node} route add 10.77.0.0/24 dev wlan0")
        if node < NODES:
            router.run(f"ip -n {node} route add 10.77.0.{NODES} via 10.77.0.{node + 1}")
    return f"10.77.0.{NODES}"


def start_maodv(router, forwarding):
    router.configure(f'forwarding = "{forwarding}";')
    router.run(f"start $(seq {NODES}) && roamcastctl -s /tmp/{NODES}.sock join {GROUP}")
    return GROUP


def measure(router, start, *arguments):
    def run(size, rate, seconds):
        return json.loads(router.run(
            f"blast /run/netns/1 /run/netns/{NODES} {address} {size} {rate} {seconds}"))

    def run_when_calm(size, rate):
        """A trial that overloads the daemons leaves queues, which must drain before the next."""
        if not poll(lambda: 19 <= run(200, 20, 1)["received"] <= 20, 300):
            raise LabError("no stream crosses the chain")
        return run(size, rate, SECONDS)

    router.run(f"chain {NODES}")
    address = start(router, *arguments)
    # Latency is taken at a tenth of the usual rate, which would fill these processors.
    results = [run_when_calm(size, rate // 10)[key] for size, rate, key in TRIALS]
    router.run("clear_up")
    return results


def report_routers():
    """An emulated clock counts instructions, so one round is enough, even on a busy machine."""
    for model in "mipsel", "armhf":
        with tempfile.TemporaryDirectory() as folder:
            with closing(Router(model, Path(folder))) as router:
                results = {"kernel unicast": measure(router, start_unicast)}
                for name in "bpf", "user":
                    results[f"maodv, {name}"] = measure(router, start_maodv, name)
                router.configure("")
                router.run("chain 1 && start 1")
                choice = router.ctl(1, "status")["forwarding"]
        print(f"{model}, a chain of {NODES}, at {1000 >> MODELS[model].shift} million instructions "
              "a second.", end=" ")
        print_table(results, ["kernel unicast", "maodv, user"])
        print(f"\n`auto` takes `{choice}`.\n", flush=True)
