"""The lab behaves as a radio does. No daemon runs here."""

import subprocess

import pytest

from harness import assert_delivered, assert_exactly_once, wait_for
from roamcast_lab.shapes import chain, grid
from roamcast_lab.topology import Loss, Topology
from roamcast_lab.traffic import PORT

pytestmark = pytest.mark.lab_only

GROUP = "239.1.2.3"


@pytest.mark.parametrize("group", [GROUP, "ff15::7", "255.255.255.255", "10.77.0.255"])
def test_one_frame_reaches_the_nodes_in_range_and_no_others(make_mesh, group):
    mesh = make_mesh(grid(3, 2))
    near = mesh.receivers([2, 4], group)
    far = mesh.receivers([3, 5, 6], group)
    assert_exactly_once(mesh.sender(1, group, ttl=7), near, count=20, rate=1000)
    assert not any(receiver.datagrams() for receiver in far)
    assert {datagram.ttl for datagram in near[0].datagrams()} == {7}
    assert (mesh.frames().group_data, mesh.frames(2, 3).data, mesh.frames().control) == (20, 0, 0)


def test_unicast_frame_reaches_only_its_addressee(make_mesh):
    mesh = make_mesh(chain(3))
    receiver = mesh.receiver(3, mesh.address(3))
    assert_exactly_once(mesh.sender(2, mesh.address(3)), [receiver], count=100, rate=1000)
    assert mesh.frames().unicast_data == 100
    assert int(mesh.run(1, "cat", "/sys/class/net/wlan0/statistics/rx_packets").stdout) < 20


def test_one_way_link(make_mesh):
    mesh = make_mesh(Topology().add_link(1, 2, one_way=True))
    first, second = mesh.receivers([1, 2], GROUP)
    back = mesh.sender(2, GROUP).send(5, rate=1000)
    assert_exactly_once(mesh.sender(1, GROUP), [second], count=5)
    assert not first.datagrams(back)


def test_group_and_unicast_frames_are_lost_apart(make_mesh):
    mesh = make_mesh(chain(2))
    mesh.degrade(1, 2, Loss(group=0.3), one_way=True)
    mesh.run(1, "ip", "neighbor", "add", mesh.address(2), "lladdr", mesh.interface(2).mac,
             "dev", "wlan0")
    member = mesh.receiver(2, GROUP)
    batch = mesh.sender(1, GROUP).send(2000, rate=20000)
    addressee = mesh.receiver(2, mesh.address(2))
    assert_exactly_once(mesh.sender(1, mesh.address(2)), [addressee], count=200, rate=20000)
    assert 1250 < member.tally(batch).received < 1550  # seven standard deviations


def test_changes_take_effect_at_one_instant(make_mesh):
    mesh = make_mesh(chain(3))
    mesh.cut(2, 3)
    receivers = mesh.receivers([1, 3], GROUP)
    sender = mesh.sender(2, GROUP)
    sender.start(rate=2000)
    wait_for(receivers[0].datagrams, "the first hearer")
    with mesh.changes():
        mesh.cut(2, 1)
        mesh.restore(2, 3)
    wait_for(receivers[1].datagrams, "the second hearer")
    batch = sender.stop()
    wait_for(lambda: sorted(d.number for r in receivers for d in r.datagrams())
             == list(batch.numbers), "each datagram to be heard by one of the two")


def test_channels_and_lans_are_apart(make_mesh):
    mesh = make_mesh(chain(2).add_link(2, 3, channel=6).add_lan("office", 2, "pc", "printer"))
    assert [i.name for i in mesh.interfaces(2)] == ["wlan0", "wlan1", "eth0"]
    assert mesh.routers == ["1", "2", "3"]
    receivers = mesh.receivers([1, 3, "pc", "printer"], GROUP)
    for interface, hearers in (("wlan0", ["1"]), ("wlan1", ["3"]), ("eth0", ["pc", "printer"])):
        batch = mesh.sender(2, GROUP, interface=interface).send(3)
        assert_delivered(batch, [r for r in receivers if r.node in hearers])
        assert [r.node for r in receivers if r.datagrams(batch)] == hearers
    assert (mesh.frames().data, mesh.frames(segment="office").data) == (6, 3)


@pytest.mark.parametrize("group, version", [("232.1.1.1", 4), ("ff35::8000:1", 6)])
def test_source_specific_receiver_hears_only_its_source(make_mesh, group, version):
    mesh = make_mesh(chain(3))
    receiver = mesh.receiver(2, group, sources=[mesh.address(1, version)])
    unwanted = mesh.sender(3, group).send(3)
    assert_exactly_once(mesh.sender(1, group), [receiver], count=3)
    assert not receiver.datagrams(unwanted)


def test_replugged_interface_has_a_new_index_and_its_old_links(make_mesh):
    mesh = make_mesh(chain(2))
    before = mesh.run(2, "cat", "/sys/class/net/wlan0/ifindex").stdout
    mesh.unplug(2)
    assert mesh.run(2, "ip", "link", "show", "wlan0", check=False).returncode
    mesh.plug(2)
    assert mesh.run(2, "cat", "/sys/class/net/wlan0/ifindex").stdout != before
    for source, sink in ((1, 2), (2, 1)):
        assert_exactly_once(mesh.sender(source, GROUP), [mesh.receiver(sink, GROUP)], count=3)


def test_capture_holds_each_transmission_once(make_mesh, tmp_path):
    mesh = make_mesh(chain(3))
    capture = mesh.capture()
    mesh.sender(2, GROUP).send(4)
    mesh.sender(1, GROUP, port=654).send(2)
    wait_for(lambda: mesh.frames().control == 2, "the control frames to be counted")
    assert [f.node for f in capture.frames() if f.udp_payload(PORT)] == ["2"] * 4
    listing = subprocess.run(["tshark", "-r", capture.write_pcap(tmp_path / "air.pcap"), "-Y",
                              "udp", "-T", "fields", "-e", "udp.dstport"],
                             capture_output=True, text=True, check=True).stdout
    assert listing.split() == [str(PORT)] * 4 + ["654"] * 2


def test_checks_of_delivery_notice_loss_duplicates_and_damage(make_mesh):
    mesh = make_mesh(chain(2))
    capture = mesh.capture(1)
    receiver = mesh.receiver(2, GROUP)
    sender = mesh.sender(1, GROUP)
    batch = assert_exactly_once(sender, [receiver], count=1)
    payload, = filter(None, (frame.udp_payload(PORT) for frame in capture.frames()))

    sender.socket.sendto(payload, (GROUP, PORT))
    wait_for(lambda: receiver.tally(batch).duplicates == 1, "the duplicate")
    with pytest.raises(AssertionError, match="duplicates"):
        assert_delivered(batch, [receiver])

    sender.socket.sendto(payload[:-1] + b"!", (GROUP, PORT))
    with pytest.raises(AssertionError, match="damaged"):
        assert_exactly_once(sender, [receiver], count=1)

    mesh.cut(1, 2)
    with pytest.raises(pytest.fail.Exception, match="missing"):
        assert_delivered(sender.send(1), [receiver], timeout=0.1)
