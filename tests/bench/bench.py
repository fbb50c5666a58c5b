"""Prints the tables of docs/performance.md. `make bench BENCH="speed groups"` runs some of them."""

import argparse
import subprocess
from pathlib import Path

import lossy
import reactions
import small
import speed
from roamcast_lab import system
from roamcast_lab.daemon import Programs


def main():
    parts = {
        "speed": lambda: speed.report(programs, tools / "blast"),
        "reactions": lambda: reactions.report(programs),
        "lossy": lambda: lossy.report(programs),
        "changes": lambda: lossy.report_changes(programs),
        "groups": lambda: reactions.report_groups(programs),
        "signing": lambda: subprocess.run([tools / "signing"], check=True),
        "size": lambda: small.report_size(programs),
        "routers": small.report_routers,
        "mroute": lambda: speed.report_mroute(programs, tools / "blast"),
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("build", type=Path, help="the folder in which `make bench-programs` ran")
    parser.add_argument("parts", nargs="*", help=", ".join(parts))
    options = parser.parse_args()
    if unknown := set(options.parts) - set(parts):
        parser.error(f"there is no part {unknown.pop()!r}; there are {', '.join(parts)}")
    programs = Programs.under(options.build.resolve() / "bench-prefix")
    tools = options.build.resolve() / "tests/bench"
    system.interrupt_on_termination()
    for name in options.parts or parts:
        print(f"\n## {name}\n", flush=True)
        parts[name]()


if __name__ == "__main__":
    try:
        main()
    except system.LabError as error:
        raise SystemExit(f"bench: {error}")
