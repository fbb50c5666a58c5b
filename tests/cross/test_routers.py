"""Cross builds on emulated routers: 32 and 64 bits, both byte orders, with and without BTF."""

from contextlib import ExitStack, closing
from functools import cache

import pytest

from routers import MODELS, Router, only_when_asked

GROUPS = "239.1.0.1 ff15::2 239.1.0.3"
RULES = ('groups = ( { address = "239.1.0.1"; protocol = "maodv"; }, '
         '{ address = "ff15::2"; protocol = "odmrp"; }, '
         '{ address = "239.1.0.3"; protocol = "flood"; } ); ')
KEY = "hmac-sha256 " + "0123456789abcdef" * 4
REFUSALS = ("drop_unsigned", "drop_unknown_key", "drop_bad_signature", "drop_control_malformed")
TORRENT_SIZE = 54000  # as in stream.c
# The JIT of 32-bit ARM has no atomic instructions, and the kernel for s390x has no JIT.
COMPILING = ("mipsel", "armhf-on-arm64")

on_every_model = pytest.mark.parametrize("model", MODELS)


@pytest.fixture(scope="session")
def boot(tmp_path_factory):
    """boot(model) returns that router, which boots only once."""
    folder = tmp_path_factory.mktemp("routers")
    with ExitStack() as stack:
        yield cache(lambda model: stack.enter_context(closing(Router(model, folder))))


@pytest.fixture
def take(boot):
    """take(model) returns a router that is cleared up after the test."""
    with ExitStack() as stack:
        def take_router(model):
            stack.callback(boot(model).run, "load_modules && clear_up")
            return boot(model)

        yield take_router


def sign(router, forwarding):
    router.run(f"echo {KEY} >/tmp/key && chmod 600 /tmp/key")
    router.configure(RULES + f'forwarding = "{forwarding}"; '
                     'security = { key_file = "/tmp/key"; };')


def remove_module(router, module):
    """Unloads it, and then makes node 1 without any module's help."""
    # An earlier test's namespaces may hold the module a moment longer.
    router.run(f"for i in $(seq 100); do rmmod {module} && break; sleep 0.1; done; "
               "ip link add air1 up type veth peer name radio && add_node 1 radio && "
               "until ip -n 1 link show wlan0 | grep -q 'state UP'; do sleep 0.1; done")


def assert_all_was_signed(router, node):
    counters = router.ctl(node, "counters")
    assert counters["challenges_sent"] and not any(counters[name] for name in REFUSALS), counters


@on_every_model
def test_fingerprints_and_all_back_ends_pass_their_own_tests(take, model):
    text = take(model).run("fingerprint && backends")
    assert text.count("100%") == 2 and "SKIPPED" not in text, text


@pytest.mark.parametrize("model, forwarding", [
    *((model, "bpf") for model in MODELS), ("armhf", "user"), ("s390x", "user"),
    *(pytest.param(model, "user", marks=only_when_asked) for model in COMPILING)])
def test_signed_streams_cross_two_hops_exactly_once(take, model, forwarding):
    router = take(model)
    sign(router, "auto" if forwarding == "bpf" and model in COMPILING else forwarding)
    router.run(f"chain 3 && start 1 2 3 && send 1 {GROUPS} && receive 3 {GROUPS}")
    assert_all_was_signed(router, 2)
    assert router.ctl(2, "status")["forwarding"] == forwarding
    if forwarding == "bpf":
        counters = router.ctl(2, "counters")
        # Only the first datagrams go up, which the source had held and sends in a burst.
        assert counters["data_received"] - counters["data_through_daemon"] >= 300


def test_auto_takes_an_interpreted_program_only_if_user_cannot_run(take):
    router = take("armhf")
    router.configure("")
    router.run("chain 2 && mv /dev/net /dev/hidden; start 1; mv /dev/hidden /dev/net && start 2")
    assert router.ctl(1, "status")["forwarding"] == "bpf"
    status = router.ctl(2, "status")
    assert status["forwarding"] == "user" and "interpret" in status["forwarding_reason"]
    assert "slower" not in router.attempt("roamcastctl -s /tmp/2.sock doctor")[1]


def test_auto_keeps_an_interpreted_program_if_user_lacks_a_module(take):
    router = take("armhf")
    router.configure("")
    remove_module(router, "act_mirred")
    router.run("start 1")
    assert router.ctl(1, "status")["forwarding"] == "bpf"


def test_little_endian_32_bit_and_big_endian_64_bit_nodes_share_a_mesh(take):
    routers = {1: take("mipsel"), 2: take("s390x")}
    for node, router in routers.items():
        sign(router, "bpf")
        router.run(f"add_node {node} eth0 && start {node}")
    for sender, receiver in ((1, 2), (2, 1)):
        routers[sender].run(f"send {sender} {GROUPS}")
        routers[receiver].run(f"receive {receiver} {GROUPS}")
        routers[sender].run("xargs kill </tmp/senders && rm /tmp/senders")
        assert_all_was_signed(routers[receiver], receiver)


def test_daemon_of_32_bits_reads_on_after_4_gib_of_upcalls(take):
    router = take("armhf")
    sign(router, "bpf")
    # The kernel hands up packets of this size. The daemon drops them at once, as its own.
    router.run("chain 2 && start 2 && ip -n 1 address add 10.77.0.2/32 dev wlan0 && "
               "ip -n 1 address delete 10.77.0.1/32 dev wlan0 && for node in 1 2; do "
               "ip link set air$node mtu 65535 && ip -n $node link set wlan0 mtu 65535; done")
    router.run("renice -n -20 $(cat /tmp/2.pid)")
    # Some overflow the ring while it is replaced, so the torrent goes on until enough are through.
    wanted, through = 2**32 // TORRENT_SIZE + 1, 0
    while through < wanted:
        router.run(f"on 1 stream torrent 239.1.0.9 {wanted - through + 100}")
        before, through = through, router.ctl(2, "counters")["drop_data_own"]
        assert through > before, f"nothing is read after {through * TORRENT_SIZE} bytes"
    router.run("ip -n 1 address add 10.77.0.1/32 dev wlan0 && "
               "ip -n 1 address delete 10.77.0.2/32 dev wlan0 && "
               "start 1 && send 1 239.1.0.1 && receive 2 239.1.0.1")


@pytest.mark.parametrize("module, forwarding, package", [
    ("tun", "user", "kmod-tun"), ("act_mirred", "user", "kmod-sched-core"),
    ("cls_bpf", "user", "kmod-sched-bpf"), ("cls_bpf", "bpf", "kmod-sched-bpf"),
    ("sch_ingress", "auto", "kmod-sched-core")])
def test_missing_module_is_named_with_its_openwrt_package(take, module, forwarding, package):
    router = take("mipsel")
    router.configure(f'forwarding = "{forwarding}";')
    remove_module(router, module)
    status, text = router.attempt("on 1 timeout 20 roamcastd -f /tmp/conf -s /tmp/sock wlan0")
    assert status == 1 and f"module {module} (OpenWrt: {package})" in text, text


def test_doctor_names_a_missing_module_on_an_interface_that_came_up_late(take):
    router = take("mipsel")
    router.configure("probe_wait_ms = 100;")
    remove_module(router, "cls_bpf")
    router.run("ip -n 1 link set wlan0 down && start 1 && ip -n 1 link set wlan0 up && "
               "until grep -q cls_bpf /tmp/1.log; do sleep 0.1; done")
    text = router.attempt("roamcastctl -s /tmp/1.sock doctor")[1]
    assert "cls_bpf" in text and "carrier" not in text, text
