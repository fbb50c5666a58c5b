"""Rate and latency over a chain of 10. The relays take turns, so that all meet the same machine."""

import json
import os
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path
from statistics import median

from roamcast_lab import system
from roamcast_lab.daemon import start_everywhere
from roamcast_lab.lab import Lab
from roamcast_lab.shapes import chain
from roamcast_lab.traffic import Receiver

GROUP = "239.1.2.3"
NODES = 10
ROUNDS = 3
# Size, rate (0 is as fast as they arrive), and the figure that is taken.
TRIALS = ((200, 0, "rate"), (1400, 0, "rate"), (200, 1000, "latency_us"))


def unicast(lab, _):
    for node in range(1, NODES):
        with lab.inside(node):
            system.set_sysctls({"net/ipv4/ip_forward": 1, "net/ipv4/conf/all/send_redirects": 0,
                                "net/ipv4/conf/wlan0/send_redirects": 0})
        lab.run(node, "ip", "route", "add", lab.address(NODES), "via", lab.address(node + 1))
    return lab.address(NODES)


def nrlsmf(lab, _):
    for node in lab.nodes:
        # It cannot cope with checksum offload.
        lab.run(node, "ethtool", "-K", "wlan0", "tx", "off")
    for node in lab.nodes[1:-1]:
        lab.spawn(node, os.environ["NRLSMF"], "instance", f"{lab.name}-{node}", "cf", "wlan0",
                  stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    return GROUP


def roamcast(protocol, forwarding="bpf", more=""):
    def start(lab, programs):
        start_everywhere(lab, programs, f'forwarding = "{forwarding}"; groups = ( '
                         f'{{ address = "{GROUP}"; protocol = "{protocol}"; {more} }} );')
        return GROUP

    return start


def measure(start, programs, blast, seconds):
    def run(size, rate, seconds):
        ends = [system.NAMESPACES / lab.namespace(node) for node in (1, NODES)]
        return json.loads(subprocess.check_output(
            map(str, [blast, *ends, address, size, rate, seconds])))

    with Lab(chain(NODES), counting=False) as lab, ExitStack() as stack:
        address = start(lab, programs)
        # It keeps the route between two trials, and gets none of their datagrams.
        stack.callback(Receiver(lab, NODES, address).close)
        if not system.poll(lambda: run(200, 20, 1)["received"] >= 19, 60):
            raise system.LabError("no stream crosses the chain")
        return [run(size, rate, seconds)[key] for size, rate, key in TRIALS]


def measure_all(relays, programs, blast, seconds):
    rounds = [{name: measure(start, programs, blast, seconds) for name, start in relays.items()}
              for _ in range(ROUNDS)]
    return {name: [median(values) for values in zip(*(results[name] for results in rounds))]
            for name in relays}


def print_table(results, references):
    def cell(name, trial):
        ratios = ", ".join(f"{results[name][trial] / results[other][trial]:.2f}"
                           for other in references)
        return f"{results[name][trial]:,.0f} ({ratios})"

    print(f"In brackets: the ratio to {' and to '.join(references)}.\n\n"
          "| Relay | 200 bytes, datagrams/s | 1,400 bytes, datagrams/s | Latency, µs |\n"
          "|---|--:|--:|--:|")
    for name in results:
        print(f"| {name} | {' | '.join(cell(name, trial) for trial in range(len(TRIALS)))} |")


def report(programs, blast):
    relays = {"kernel unicast": unicast}
    if os.environ.get("NRLSMF"):
        relays["nrlsmf"] = nrlsmf
    else:
        print("NRLSMF does not name the peer's binary, so there is no comparison with it.\n")
    references = list(relays)
    relays |= {"maodv": roamcast("maodv"), "odmrp": roamcast("odmrp")}
    relays |= {f"flood, {name}": roamcast("flood", more=f'relays = "{name}";')
               for name in ("all", "ecds", "mpr")}
    relays |= {name: roamcast(name) for name in ("dsr-flood", "admr", "srmp")}
    relays |= {f"{name}, user": roamcast(name, "user") for name in ("maodv", "flood")}
    print_table(measure_all(relays, programs, blast, 1.5), references)


def report_mroute(programs, blast):
    if not Path("/proc/net/ip_mr_vif").exists():
        source = Path(__file__).resolve().parents[2]
        subprocess.run([source / "scripts/vm", "env", f"PYTHONPATH={source}/src/lab",
                        sys.executable, "-B", source / "tests/bench/bench.py", blast.parents[2],
                        "mroute"], check=True)
        return
    relays = {name: roamcast("flood", name, 'relays = "all";') for name in ("bpf", "mroute")}
    print_table(measure_all(relays, programs, blast, 0.3), ["bpf"])
