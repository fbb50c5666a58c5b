"""The ways to route a group. Each line here runs every story of test_stories.py."""

from dataclasses import dataclass

import pytest

IPV4_GROUP = "239.1.2.3"
IPV6_GROUP = "ff15::1:2:3"


@dataclass(frozen=True)
class Mode:
    name: str
    rule: str  # the settings of the group's rule
    group: str = IPV4_GROUP
    prunes: bool = True  # data stops flowing toward a member that has left

    @property
    def config(self):
        return f'groups = ( {{ address = "{self.group}"; {self.rule} }} );\n'


MODES = [
    Mode("maodv", 'protocol = "maodv";'),
]


def for_each_mode(condition=lambda mode: True):
    """A decorator that runs a test once for each mode, which it gets as `mode`."""
    return pytest.mark.parametrize("mode", list(filter(condition, MODES)), ids=lambda m: m.name)
