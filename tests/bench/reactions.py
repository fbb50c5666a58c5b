"""How soon MAODV reacts, and what a daemon needs of memory and processor."""

import re
import time
from contextlib import closing
from pathlib import Path
from statistics import median

from roamcast_lab.daemon import start_everywhere
from roamcast_lab.lab import Lab
from roamcast_lab.shapes import chain, grid
from roamcast_lab.system import LabError, poll
from roamcast_lab.traffic import Receiver, Sender

GROUP = "239.1.2.3"
ROUNDS = 3
BPF = 'forwarding = "bpf";'


def wait_for_first(receivers):
    if not poll(lambda: all(receiver.datagrams() for receiver in receivers), 60):
        raise LabError("a member receives nothing")
    return max(receiver.datagrams()[0].arrived for receiver in receivers) - receivers[0].joined


def join(programs):
    with Lab(chain(7)) as lab:
        start_everywhere(lab, programs, BPF)
        with closing(Sender(lab, 1, GROUP)) as sender, closing(Receiver(lab, 2, GROUP)) as first:
            sender.start(50)
            wait_for_first([first])
            with closing(Receiver(lab, 7, GROUP)) as second:
                return wait_for_first([second])


def cold_start_and_gap(programs):
    with Lab(grid(5, 5, diagonals=True)) as lab:
        daemons = start_everywhere(lab, programs, BPF)
        receivers = [Receiver(lab, node, GROUP) for node in (1, 5, 21, 25)]
        with closing(Sender(lab, 13, GROUP)) as sender:
            sender.start(50)
            cold = wait_for_first(receivers)
            time.sleep(5)
            leaf = next(r.node for r in receivers if daemons[r.node].group(GROUP)["upstream"])
            first = sender.sent
            time.sleep(0.5)
            lab.cut(leaf, lab.node_at(daemons[leaf].group(GROUP)["upstream"]))
            time.sleep(4)
            sender.stop()
            if any(sender.sent - 2 in r.tally(sender.since(first)).missing for r in receivers):
                raise LabError("the tree was not repaired")
            gap = max(r.tally(sender.since(first)).longest_gap for r in receivers)
        for receiver in receivers:
            receiver.close()
        return cold, gap, *memory(daemons["13"].process.pid)[:2]


def memory(pid):
    """In MiB: resident, in BPF maps, and private. The shared tables count in the first two."""
    status = Path(f"/proc/{pid}/status").read_text()
    resident, private = (int(re.search(rf"{key}:\s*(\d+)", status)[1])
                         for key in ("VmRSS", "RssAnon"))
    notes = [path.read_text() for path in Path(f"/proc/{pid}/fdinfo").iterdir()]
    maps = [int(re.search(r"memlock:\s*(\d+)", note)[1]) for note in notes if "map_type" in note]
    return resident / 2**10, sum(maps) / 2**20, private / 2**10


def report(programs):
    rows = zip(("Joining a tree 5 hops away, s", "Cold start of four members, s",
                "Gap after a break, s", "Resident memory, MiB", "Kernel maps, MiB"),
               zip(*((join(programs), *cold_start_and_gap(programs)) for _ in range(ROUNDS))))
    print("| Measure | Median | Worst |\n|---|--:|--:|")
    for name, values in rows:
        print(f"| {name} | {median(values):.2f} | {max(values):.2f} |")


def with_groups(programs, count, seconds=6):
    """The relay's share of a processor and its memory, at one datagram a second in each group."""
    def send_round():
        for group in groups:
            sender.socket.sendto(b"x" * 200, (group, 5000))
            time.sleep(1 / count)

    def used():
        return int(Path(f"/proc/{relay.process.pid}/schedstat").read_text().split()[0]) / 1e9

    groups = [f"239.3.{number // 250}.{number % 250 + 1}" for number in range(count)]
    joins = ", ".join(f'{{ address = "{g}"; protocol = "maodv"; join = true; }}' for g in groups)
    with Lab(chain(3)) as lab, closing(Sender(lab, 1, GROUP)) as sender:
        daemons = start_everywhere(lab, programs, BPF)
        relay = daemons["2"]
        daemons["3"].configure(f"{BPF} groups = ( {joins} );")
        daemons["3"].ctl("reload")
        if not poll(lambda: send_round() or count == sum(
                row["packets"] > 0 for row in daemons["3"].ctl("flows")), 120):
            raise LabError(f"not all of {count} groups arrive")
        before, start = used(), time.monotonic()
        for _ in range(seconds):
            send_round()
        return 100 * (used() - before) / (time.monotonic() - start), memory(relay.process.pid)[0]


def report_groups(programs):
    print("| Active groups | Share of a processor, % | Resident memory, MiB |\n|--:|--:|--:|")
    for count in (100, 1000):
        print("| {:,} | {:.2f} | {:.1f} |".format(count, *with_groups(programs, count)))
