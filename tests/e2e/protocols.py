"""The ways to route a group. Each line here runs every story of test_stories.py."""

from dataclasses import dataclass

import pytest

GROUP = "239.1.2.3"
GROUP6 = "ff15::1:2:3"


def rules(*entries):
    """The `groups` list, from pairs of an address and the rest of its rule."""
    return "groups = ( " + ", ".join(f'{{ address = "{a}"; {rest} }}'
                                     for a, rest in entries) + " );\n"


@dataclass(frozen=True)
class Mode:
    name: str
    rule: str  # the settings of the group's rule
    group: str = GROUP
    prunes: bool = True  # data stops flowing toward a member that has left

    @property
    def config(self):
        return rules((self.group, self.rule))

    def config_with(self, more):
        return rules((self.group, f"{self.rule} {more}"))

    @property
    def version(self):
        return 6 if ":" in self.group else 4


MODES = [
    Mode("maodv", 'protocol = "maodv";'),
    Mode("odmrp", 'protocol = "odmrp";'),
    Mode("odmrp6", 'protocol = "odmrp";', GROUP6),
    Mode("all", 'protocol = "flood"; relays = "all";', prunes=False),
    Mode("ecds", 'protocol = "flood";', prunes=False),
    Mode("mpr6", 'protocol = "flood"; relays = "mpr";', GROUP6, prunes=False),
    Mode("dsr", 'protocol = "dsr-flood";', prunes=False),
    Mode("admr", 'protocol = "admr";'),
    Mode("srmp", 'protocol = "srmp";'),
]
BY_NAME = {mode.name: mode for mode in MODES}

# Flooding by all needs no time to settle, so it suits tests of what lies beneath the protocols.
FLOOD = BY_NAME["all"]
FLOOD6 = Mode("all6", FLOOD.rule, GROUP6, prunes=False)


def for_modes(*modes):
    """A decorator that runs a test once for each mode, or name of one, which it gets as `mode`."""
    return pytest.mark.parametrize("mode", [BY_NAME.get(m, m) for m in modes], ids=lambda m: m.name)


def for_each_mode(condition=lambda mode: True):
    return for_modes(*filter(condition, MODES))
