"""The command line of roamcast-lab(1)."""

import argparse
import os
import signal
import sys
from pathlib import Path

from . import demo, shapes, system, topology_file
from .daemon import Daemon, Programs, wait_until_ready
from .lab import Lab, remove
from .system import LabError
from .topology import Loss, parse_percentage

# A /run for each node lets roamcastd and roamcastctl meet on their default socket.
WITH_OWN_RUN = ["sh", "-c", 'mount --no-mtab --bind "$1" /run && shift && exec "$@"',
                "roamcast-lab"]


def _start_daemons(lab: Lab, programs: Programs, configs: dict[str, Path | None]) -> None:
    """Starts each node on its file. Without one, it has the file of its last start, if any."""
    daemons = [Daemon(lab, node, programs) for node in configs]
    for daemon in daemons:
        if daemon.find_pid():
            raise LabError(f"a daemon already runs on node {daemon.node}: stop it first")
    for daemon in daemons:
        last_config = lab.run_directory(daemon.node) / "given.conf"
        if config := configs[daemon.node]:
            last_config.unlink(missing_ok=True)
            last_config.symlink_to(config.resolve())
        if last_config.is_symlink():
            radios = [i.name for i in lab.interfaces(daemon.node) if i.is_radio]
            daemon.start(["-f", last_config.readlink(), *radios])
        else:
            daemon.configure("")
            daemon.start()
    wait_until_ready(daemons)


def _up(options: argparse.Namespace, programs: Programs) -> None:
    text = options.topology
    lab = Lab(shapes.parse(text) if shapes.is_shape(text) else topology_file.read(Path(text)),
              options.name)
    if options.dry_run:
        _print_interfaces(lab)
        _print_links(lab)
        return
    lab.up()
    try:
        if options.daemons or options.config or options.node_config:
            _start_daemons(lab, programs,
                           dict.fromkeys(lab.routers, options.config) | dict(options.node_config))
    except BaseException:
        lab.down()
        raise
    _print_interfaces(lab)


def _exec(options: argparse.Namespace, programs: Programs) -> None:
    with Lab.find(options.name) as lab:
        command = lab.command(options.node, [*WITH_OWN_RUN, lab.run_directory(options.node),
                                             *options.arguments])
    path = [str(programs.sbindir), str(programs.bindir), os.environ.get("PATH", os.defpath)]
    os.execve(command[0], command, os.environ | {"PATH": os.pathsep.join(path)})


def _start(options: argparse.Namespace, programs: Programs) -> None:
    with Lab.find(options.name) as lab:
        _start_daemons(lab, programs, {options.node: options.config})


def _stop(options: argparse.Namespace, programs: Programs) -> None:
    with Lab.find(options.name) as lab:
        Daemon(lab, options.node, programs).stop_found()


def _log(options: argparse.Namespace, programs: Programs) -> None:
    with Lab.find(options.name) as lab:
        daemon = Daemon(lab, options.node, programs)
    if not daemon.log_file.exists():
        raise LabError(f"the lab has started no daemon on node {options.node}")
    print(daemon.log(), end="")


def _link(options: argparse.Namespace, _: Programs) -> None:
    with Lab.find(options.name) as lab:
        if options.action == "show":
            _print_links(lab)
            return
        which = {"one_way": options.one_way, "segment": options.channel}
        if options.action == "degrade":
            unicast = options.loss if options.unicast_loss is None else options.unicast_loss
            lab.degrade(options.a, options.b, Loss(options.loss, unicast), **which)
        else:
            getattr(lab, options.action)(options.a, options.b, **which)


def _print_table(rows: list[tuple[str, ...]]) -> None:
    widths = [max(map(len, column)) for column in zip(*rows)]
    for row in rows:
        print("  ".join(cell.ljust(width) for cell, width in zip(row, widths)).rstrip())


def _print_interfaces(lab: Lab) -> None:
    _print_table([("NODE", "INTERFACE", "SEGMENT", "IPV4", "IPV6"),
                  *((i.node, i.name, str(i.segment), i.ipv4, i.ipv6) for i in lab.interfaces())])


def _print_links(lab: Lab) -> None:
    order = {node: position for position, node in enumerate(lab.nodes)}
    links = sorted(lab.links.items(), key=lambda row: (order[row[0].sender], order[row[0].hearer]))
    _print_table([("FROM", "TO", "SEGMENT", "GROUP-LOSS", "UNICAST-LOSS"),
                  *((*map(str, link), *(f"{share * 100:g}%" for share in loss))
                    for link, loss in links)])


def _percentage(text: str) -> float:
    try:
        return parse_percentage(text)
    except LabError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def _node_and_file(text: str) -> tuple[str, Path]:
    node, _, file = text.partition("=")
    if not node or not file:
        raise argparse.ArgumentTypeError(f"{text!r} is not NODE=FILE")
    return node, Path(file)


def _add_link_actions(link: argparse.ArgumentParser) -> None:
    actions = link.add_subparsers(dest="action", metavar="ACTION", required=True)
    actions.add_parser("show", help="list who hears whom")
    for name, purpose in (("cut", "take two nodes out of each other's range"),
                          ("restore", "make a link what the topology says"),
                          ("connect", "bring any two nodes into each other's range"),
                          ("degrade", "make a link lose frames")):
        action = actions.add_parser(name, help=purpose, description=purpose)
        action.add_argument("-1", "--one-way", action="store_true", help="only frames from A to B")
        action.add_argument("-c", "--channel", type=int, help="only on this channel")
        action.add_argument("a", metavar="A")
        action.add_argument("b", metavar="B")
        if name == "degrade":
            action.add_argument("loss", metavar="LOSS", type=_percentage, help="such as 20%%")
            action.add_argument("unicast_loss", metavar="UNICAST-LOSS", type=_percentage, nargs="?",
                                help="the loss of unicast frames, if it differs")


def _parser(version: str) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="roamcast-lab", description="A radio network of namespaces, on one machine.")
    parser.add_argument("-V", "--version", action="version", version=f"roamcast-lab {version}")
    parser.add_argument("-n", "--name", default="lab", help="which lab (default: %(default)s)")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)

    command = commands.add_parser("demo", help="stream across a mesh, cut a link, see the repair")
    command.set_defaults(run=lambda _, programs: demo.run(programs))

    command = commands.add_parser("up", help="build a lab")
    command.add_argument("-d", "--daemons", action="store_true",
                         help="start roamcastd on every node that has a radio")
    command.add_argument("-f", "--config", metavar="FILE", type=Path,
                         help="start the daemons with this configuration")
    command.add_argument("-F", "--node-config", metavar="NODE=FILE", type=_node_and_file,
                         action="append", default=[],
                         help="start the daemons, and give this node its own configuration")
    command.add_argument("-t", "--dry-run", action="store_true",
                         help="print the nodes and links, and build nothing")
    command.add_argument("topology", metavar="TOPOLOGY", help=f"a file, or {shapes.USAGE}")
    command.set_defaults(run=_up)

    command = commands.add_parser("exec", help="run a program on a node")
    command.add_argument("node", metavar="NODE")
    command.add_argument("arguments", metavar="PROGRAM", nargs=argparse.PARSER)
    command.set_defaults(run=_exec)

    for name, run, purpose in (("start", _start, "start a node's daemon"),
                               ("stop", _stop, "stop a node's daemon"),
                               ("log", _log, "print the log of a node's daemon")):
        command = commands.add_parser(name, help=purpose, description=purpose)
        if name == "start":
            command.add_argument("-f", "--config", metavar="FILE", type=Path,
                                 help="its configuration (default: that of its last start)")
        command.add_argument("node", metavar="NODE")
        command.set_defaults(run=run)

    command = commands.add_parser("link", help="show, cut, restore or degrade links")
    _add_link_actions(command)
    command.set_defaults(run=_link)

    command = commands.add_parser("down", help="end the lab's programs and remove it")
    command.set_defaults(run=lambda options, _: remove(options.name))
    return parser


def main(programs: Programs, version: str) -> int:
    options = _parser(version).parse_args()
    system.interrupt_on_termination()
    try:
        if not getattr(options, "dry_run", False):
            system.require_privileges()
        options.run(options, programs)
        sys.stdout.flush()
    except BrokenPipeError:
        signal.signal(signal.SIGPIPE, signal.SIG_DFL)
        signal.raise_signal(signal.SIGPIPE)
    except (LabError, OSError) as error:
        print(f"roamcast-lab: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("roamcast-lab: interrupted", file=sys.stderr)
        return 1
    return 0
