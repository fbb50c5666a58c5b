"""Delivery and frames on links that lose frames, and how soon a stream starts and mends."""

import os
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

from roamcast_lab.daemon import start_everywhere
from roamcast_lab.lab import Lab
from roamcast_lab.shapes import chain, grey_line, lossy_chain, ring
from roamcast_lab.system import poll
from roamcast_lab.topology import Loss
from roamcast_lab.traffic import Receiver, Sender

GROUP = "239.1.2.3"
NODES = 8
RATE = 50
JOIN_S = 3  # the peer may never serve a member that it learns of after the first datagram
WARM_UP_S = 20
MEASURED_S = 40
STRAGGLERS_S = 3


def roamcast(rule):
    def start(lab, programs):
        start_everywhere(lab, programs, f'groups = ( {{ address = "{GROUP}"; {rule} }} );')
        return "wlan0"

    return start


def reliable_nrlsmf(lab, _):
    for node in lab.nodes:
        # It cannot cope with checksum offload.
        lab.run(node, "ethtool", "-K", "wlan0", "tx", "off")
        lab.spawn(node, os.environ["NRLSMF_ELASTIC"], "instance", f"{lab.name}-{node}",
                  *"advertise device smf0,wlan0 add net,cf,smf0 elastic net reliable smf0".split(),
                  stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    time.sleep(3)
    return "smf0"


def measure(shape, start, programs):
    with Lab(shape(NODES)) as lab:
        interface = start(lab, programs)
        with (closing(Receiver(lab, NODES, GROUP, interface=interface)) as receiver,
              closing(Sender(lab, 1, GROUP, interface=interface)) as sender):
            time.sleep(JOIN_S)
            sender.send(WARM_UP_S * RATE, RATE)
            before = lab.frames()
            batch = sender.send(MEASURED_S * RATE, RATE)
            frames = lab.frames() - before
            sender.send(STRAGGLERS_S * RATE, RATE)
            tally = receiver.tally(batch)
    twice = f", {tally.duplicates} twice" if tally.duplicates else ""
    return f"{tally.received / len(batch):.3f}, {frames.total / len(batch):.2f}{twice}"


def report(programs):
    rules = {"maodv": 'protocol = "maodv";', "odmrp": 'protocol = "odmrp";',
             "flood, ecds": 'protocol = "flood";',
             "flood, all": 'protocol = "flood"; relays = "all";'}
    relays = {name + label: roamcast(rule + more) for name, rule in rules.items()
              for label, more in (("", ""), (", repair off", "repair_ms = 0;"))}
    if os.environ.get("NRLSMF_ELASTIC"):
        relays["nrlsmf, elastic and reliable"] = reliable_nrlsmf
    else:
        print("NRLSMF_ELASTIC does not name the peer's binary, so it is left out.\n")
    print("| Delivery, frames a datagram | Grey line | Lossy chain | Clean chain |\n"
          "|---|--:|--:|--:|")
    # These runs mostly sleep, and measure no time.
    with ThreadPoolExecutor(9) as pool:
        rows = {name: [pool.submit(measure, shape, start, programs)
                       for shape in (grey_line, lossy_chain, chain)]
                for name, start in relays.items()}
        for name, cells in rows.items():
            print(f"| {name} | {' | '.join(cell.result() for cell in cells)} |", flush=True)


def first_member(programs):
    with Lab(chain(4)) as lab:
        start_everywhere(lab, programs)
        with closing(Sender(lab, 1, GROUP)) as sender:
            sender.start(RATE)
            time.sleep(6)
            with closing(Receiver(lab, 4, GROUP)) as receiver:
                poll(receiver.datagrams, 20)
                return receiver.datagrams()[0].arrived - receiver.joined


def relays(lab, node):
    before = lab.frames(node)
    time.sleep(0.5)
    return (lab.frames(node) - before).data > RATE / 4


def cuts(programs, member_leads):
    """Cuts each link of a stream's way round a ring in turn. Returns the stream's tally."""
    with Lab(ring(6)) as lab:
        start_everywhere(lab, programs)
        with closing(Receiver(lab, 4, GROUP)) as receiver, closing(Sender(lab, 1, GROUP)) as sender:
            time.sleep(4 if member_leads else 0)
            sender.send(8 * RATE, RATE)
            sender.start(RATE)
            for hop in range(3):
                link = ((1, 2, 3, 4) if relays(lab, 2) else (1, 6, 5, 4))[hop:hop + 2]
                lab.cut(*link)
                time.sleep(3)
                lab.restore(*link)
                time.sleep(6)
            batch = sender.stop()
            time.sleep(0.2)
            return receiver.tally(batch)


def long_way(programs):
    with Lab(ring(5)) as lab:
        roamcast('protocol = "maodv"; repair_ms = 0;')(lab, programs)
        with closing(Receiver(lab, 3, GROUP)), closing(Sender(lab, 1, GROUP)) as sender:
            sender.start(RATE)
            time.sleep(10)
            poll(lambda: relays(lab, 2), 40)
            lab.degrade(1, 2, Loss(0.6, 0.1))
            began = time.monotonic()
            poll(lambda: relays(lab, 5), 60)
            return time.monotonic() - began


def report_changes(programs):
    with ThreadPoolExecutor(4) as pool:
        joins = [pool.submit(first_member, programs) for _ in range(3)]
        rings = [pool.submit(cuts, programs, leads) for leads in (False, True, False, True)]
        fades = [pool.submit(long_way, programs) for _ in range(3)]
        tallies = [each.result() for each in rings]
        print("| Case | Result |\n|---|--:|\n"
              "| First member of a running stream, 3 hops away | "
              f"{max(each.result() for each in joins):.2f} s at most |\n"
              f"| {3 * len(rings)} cuts in a ring of 6 | "
              f"{sum(len(tally.missing) for tally in tallies)} lost, "
              f"{sum(tally.duplicates for tally in tallies)} twice, longest gap "
              f"{max(tally.longest_gap for tally in tallies):.2f} s |\n"
              "| A link fades, until the stream takes the long way round a ring of 5 | "
              f"{max(each.result() for each in fades):.1f} s at most |")
