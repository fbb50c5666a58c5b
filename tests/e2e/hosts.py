"""What the tests of shared hosts have in common.

Most of them carry one stream for each kind of data path at once, through one mesh.
"""

import json

import pytest

from harness import assert_delivered, wait_for, wait_for_delivery
from protocols import rules

# A tree, both families of a flood and of a mesh, and data under a header.
GROUPS = {"239.1.0.1": 'protocol = "maodv";', "239.1.0.2": 'protocol = "flood";',
          "ff15::2": 'protocol = "flood"; relays = "mpr";', "ff15::3": 'protocol = "odmrp";',
          "239.1.0.4": 'protocol = "dsr-flood";', "239.1.0.5": 'protocol = "odmrp";'}
CONFIG = rules(*GROUPS.items())
UNICAST = 'unicast = { prefix = "10.77.0.0/24"; };'
NOT_IN_THE_VM = pytest.mark.forwarding("bpf", "user")


class Streams:
    """One sender and one receiver for each group."""

    def __init__(self, mesh, source, member, groups=GROUPS, on=("", ""), **options):
        self.pairs = [(mesh.sender(source, group, interface=on[0], **options),
                       mesh.receiver(member, group, interface=on[1])) for group in groups]

    def check(self, count=20, size=None):
        for sender, _ in self.pairs:
            sender.send()  # so that all routes are sought at once
        for sender, receiver in self.pairs:
            wait_for_delivery(sender, [receiver], rate=100)
        for sender, receiver in self.pairs:
            assert_delivered(sender.send(count, 400, size), [receiver])


def shell(mesh, node, script):
    return mesh.run(node, "sh", "-ec", script).stdout


def findings(mesh, node, check, key="finding"):
    rows = json.loads(mesh.daemon(node).run_ctl("-j", "doctor").stdout)
    return " ".join(row[key] for row in rows if row["check"] == check)


def command_of_cure(mesh, node, check):
    """Returns the first command that the doctor quotes."""
    return findings(mesh, node, check, "cure").split('"')[1]


def wait_until_named(mesh, node, check, text):
    """Waits until both the log and the doctor have the text."""
    wait_for(lambda: text in mesh.daemon(node).log(), f"'{text}' in the log")
    assert text in findings(mesh, node, check)


def pings(mesh, node, address):
    return mesh.run(node, "ping", "-c", 1, "-W", 1, address, check=False).returncode == 0
