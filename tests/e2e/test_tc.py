"""Shapers, and other tools that change the filters, routes and settings that the daemon needs."""

import json
import re
import subprocess

from harness import wait_for
from hosts import CONFIG, NOT_IN_THE_VM, UNICAST, Streams, pings, shell, wait_until_named
from roamcast_lab.shapes import chain


def redirected(mesh, node, ifb="ifb9"):
    link, = json.loads(shell(mesh, node, f"ip -json -statistics link show {ifb}"))
    return link["stats64"]["tx"]["packets"]


def shape(mesh, node, qdisc, priority=10):
    """Redirects all that arrives to an ifb, as SQM does."""
    hook = "ingress" if qdisc == "clsact" else "parent ffff:"
    shell(mesh, node, f"ip link add ifb9 up type ifb; tc qdisc replace dev wlan0 {qdisc}; "
          f"tc filter add dev wlan0 {hook} protocol all prio {priority} u32 match u32 0 0 "
          "flowid 1:1 action mirred egress redirect dev ifb9")


@NOT_IN_THE_VM
def test_shapers_keep_working_beside_the_daemon(make_mesh):
    mesh = make_mesh(chain(4))
    for node, qdisc in ((1, "ingress"), (2, "ingress"), (4, "clsact")):
        shape(mesh, node, qdisc)
    mesh.start(CONFIG + "probe_wait_ms = 100;")
    shape(mesh, 3, "clsact", priority=5)
    Streams(mesh, 1, 4).check()
    Streams(mesh, 4, 1).check()
    for a, b in ((1, 2), (3, 4)):
        before = redirected(mesh, a), redirected(mesh, b)
        mesh.run(a, "ping", "-c", 50, "-i", 0.002, mesh.address(b))
        assert redirected(mesh, a) >= before[0] + 50 and redirected(mesh, b) >= before[1] + 50

    mesh.stop(1)
    assert "qdisc ingress" in shell(mesh, 1, "tc qdisc show dev wlan0")
    assert "Redirect to device ifb9" in shell(mesh, 1, "tc filter show dev wlan0 parent ffff:")
    # A shaper that stops cannot delete the clsact qdisc, and leaves a filter that leads nowhere.
    shell(mesh, 2, "tc qdisc delete dev wlan0 ingress || true; ip link delete ifb9")
    wait_for(lambda: pings(mesh, 2, mesh.address(3)), "the filter to be removed")
    shell(mesh, 4, "tc filter add dev wlan0 ingress prio 1 protocol all u32 match u32 0 0 "
          "action mirred egress redirect dev ifb9")
    wait_until_named(mesh, 4, "tc", "priority 1 on wlan0")


def test_what_others_remove_is_put_back(make_mesh):
    def state(node):
        text = shell(mesh, node, "tc qdisc | grep -c clsact || true; ip route show proto 82; "
                     "tc filter show dev wlan0 ingress; tc filter show dev wlan0 egress; "
                     "ip mrule 2>&1 || true; cd /proc/sys/net/ipv4/conf; cat all/rp_filter "
                     "wlan0/rp_filter wlan0/forwarding wlan0/send_redirects")
        return re.sub(r"index \d+|roamcast\d+", "", text)

    mesh = make_mesh(chain(3))
    table = "mroute_table = 7;" if mesh.forwarding == "mroute" else ""
    mesh.start(CONFIG + UNICAST + table)
    streams = Streams(mesh, 1, 3, ["239.1.0.2", "ff15::3"])
    mesh.spawn(1, "ping", "-i", 0.2, "-w", 300, mesh.address(3), stdout=subprocess.DEVNULL)
    wait_for(lambda: "10.77.0.3 via" in state(1), "a unicast route")
    streams.check()

    def routes(node):
        return re.findall(r"^(?:10\.77\.0\.(?:\d+/|3 )|224).*", state(node), re.M)

    def rest(node):
        return re.sub(r"(?m)^10\.77\.0\.\d+ .*\n", "", state(node))

    before = [(routes(n), rest(n)) for n in (1, 2)]
    own_devices = "for d in $(ls /sys/class/net | grep roamcast); do {} || true; done"
    for harm in ("tc qdisc delete dev wlan0 clsact; ip route flush proto 82; "
                 "sysctl -w net.ipv4.conf.all.rp_filter=1 net.ipv4.conf.wlan0.forwarding=0; "
                 + own_devices.format("tc qdisc delete dev $d clsact")
                 + ("; ip mrule delete priority 21059" if table else ""),
                 "tc filter delete dev wlan0 egress; " + own_devices.format("ip link set $d down"),
                 own_devices.format("ip link delete $d")):
        for node in (1, 2):
            shell(mesh, node, harm)
        wait_for(lambda: [(routes(n), rest(n)) for n in (1, 2)] == before,
                 lambda: f"{before}; there is {state(1)}{state(2)}", 15)
        streams.check()
        wait_for(lambda: pings(mesh, 1, mesh.address(3)), "unicast to work")
    assert "filters of wlan0 were gone" in mesh.daemon(2).log()


@NOT_IN_THE_VM
def test_sqm_starts_and_stops_while_the_daemon_runs(make_mesh):
    """These are its scripts' commands, whose errors they pass over."""
    start = ("ip link add name ifb4wlan0 type ifb; tc qdisc del dev wlan0 handle ffff: ingress; "
             "tc qdisc add dev wlan0 handle ffff: ingress; ip link set dev ifb4wlan0 up; "
             "tc filter add dev wlan0 parent ffff: protocol all prio 10 u32 match u32 0 0 "
             "flowid 1:1 action mirred egress redirect dev ifb4wlan0; true")
    stop = "tc qdisc del dev wlan0 ingress; ip link delete dev ifb4wlan0 type ifb"

    def is_shaped():
        before = redirected(mesh, 2, "ifb4wlan0")
        mesh.run(1, "ping", "-c", 50, "-i", 0.002, "-W", 1, mesh.address(2), check=False)
        return redirected(mesh, 2, "ifb4wlan0") >= before + 50

    mesh = make_mesh(chain(3))
    mesh.start(CONFIG)
    streams = Streams(mesh, 1, 3)
    for script in (start, f"{stop}; {start}"):
        mesh.run(2, "sh", "-c", script)
        wait_for(is_shaped, "the shaper to get what arrives", 10)
        streams.check()
    mesh.run(2, "sh", "-c", stop)
    wait_for(lambda: pings(mesh, 1, mesh.address(2)), "the shaper's filter to be removed")

    mesh.run(2, "sh", "-c", start)
    wait_for(is_shaped, "the shaper to get what arrives", 10)
    mesh.stop(2)
    assert "qdisc ingress" in shell(mesh, 2, "tc qdisc show dev wlan0") and is_shaped()
