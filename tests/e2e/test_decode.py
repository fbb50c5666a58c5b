"""`roamcastctl decode` and the Lua dissector, against tshark."""

import json
import struct

import pytest

from harness import run, stream_across, tshark, wait_for_delivery
from protocols import BY_NAME, GROUP, rules
from roamcast_lab.shapes import ring

pytestmark = pytest.mark.lab_only

AODV_TYPES = {"RREQ": 1, "RREP": 2, "RERR": 3, "RREP-ACK": 4}
AODV_FIELDS = {
    "hopcount": "hop_count", "rreq_id": "id", "dest_ip": "destination", "orig_ip": "originator",
    "orig_seqno": "originator_sequence", "lifetime": "lifetime_ms", "prefix_sz": "prefix_size",
    "flags.rreq_gratuitous": "gratuitous", "flags.rreq_destinationonly": "destination_only",
    "flags.rreq_unknown": "unknown_sequence", "flags.rreq_join": "join",
    "flags.rrep_ack": "acknowledge", "flags.rerr_nodelete": "no_delete",
}


@pytest.fixture
def decode(programs):
    return lambda path: json.loads(
        run(programs.find("roamcastctl"), "-j", "decode", path, check=True).stdout)


def read_fields(pcap, wanted, names, *options):
    """For each packet, the values of each field."""
    text = tshark(pcap, *options, "-Y", wanted, "-T", "json", *(f"-e{name}" for name in names))
    return [{name: packet["_source"]["layers"].get(name, []) for name in names}
            for packet in json.loads(text)]


def column(items, key):
    return [str(int(item[key]) if isinstance(item[key], bool) else item[key])
            for item in items if key in item]


def test_aodv_agrees_with_tshark_on_the_captures_of_ns3(data, decode):
    types = set()
    for pcap in sorted((data / "ns3-aodv").glob("*.pcap")):
        ours = []
        for packet in decode(pcap):
            message = packet["aodv"]
            unreachable = message.get("unreachable", [])
            types.add(message["type"])
            ours.append({f"aodv.{name}": column([message], key)
                         for name, key in AODV_FIELDS.items()}
                        | {"frame.number": [str(packet["number"])],
                           "aodv.type": [str(AODV_TYPES[message["type"]])],
                           "aodv.unreach_dest_ip": column(unreachable, "destination"),
                           "aodv.dest_seqno": column([message, *unreachable],
                                                     "destination_sequence")})
        assert ours == read_fields(pcap, "aodv", ours[0]), pcap
    assert types == set(AODV_TYPES)


def rfc5444_fields(packet):
    def parts(items, key):
        return [part for item in items for part in item.get(key, [])]

    messages = packet.get("messages", [])
    blocks = parts(messages, "blocks")
    tlvs = packet.get("tlvs", []) + [
        tlv for message in messages for tlv in parts([message, *message.get("blocks", [])], "tlvs")]
    fields = {
        "seqnr": column([packet], "seq"), "msg.type": column(messages, "type"),
        "msg.size": column(messages, "size"), "msg.addrsize": column(messages, "address_length"),
        "msg.hoplimit": column(messages, "hop_limit"),
        "msg.hopcount": column(messages, "hop_count"),
        "msg.seqnum": column(messages, "seq"),
        "pkttlv.type": column(parts([packet], "tlvs"), "type"),
        "msgtlv.type": column(parts(messages, "tlvs"), "type"),
        "addrtlv.type": column(parts(blocks, "tlvs"), "type"),
        "tlv.indexstart": column(tlvs, "first"), "tlv.indexend": column(tlvs, "last"),
        "tlv.typeext": column(tlvs, "ext"), "tlv.value": [v for v in column(tlvs, "value") if v],
        "msg.addr.num": [str(len(block["addresses"])) for block in blocks],
    }
    for length, suffix in ((4, "4"), (16, "6"), (6, "mac")):
        alike = [message for message in messages if message["address_length"] == length]
        fields[f"msg.origaddr{suffix}"] = column(alike, "originator")
        fields[f"msg.addr.value{suffix}"] = column(parts(parts(alike, "blocks"), "addresses"),
                                                   "value")
    return {f"packetbb.{name}": values for name, values in fields.items()}


def test_rfc5444_agrees_with_tshark_on_the_interoperability_packets(data, decode, tmp_path):
    files = sorted((data / "rfc5444-interop2010").glob("*.bin"))
    pcap = struct.pack("<IHHiIII", 0xa1b2c3d4, 2, 4, 0, 0, 65535, 101)
    for payload in (file.read_bytes() for file in files):
        size = 28 + len(payload)
        pcap += struct.pack("<4I", 0, 0, size, size) + struct.pack(
            "!BxH4xBB2xII3H2x", 0x45, size, 1, 17, 0x0a000001, 0xe000006d, 269, 269,
            size - 20) + payload
    (tmp_path / "all.pcap").write_bytes(pcap)
    ours = [rfc5444_fields(decode(file)[0]["rfc5444"]) for file in files]
    theirs = read_fields(tmp_path / "all.pcap", "packetbb", ours[0])
    assert len(files) == len(theirs) == 37
    for file, our, their in zip(files, ours, theirs):
        # tshark 4.0 misreads a value of more than 255 bytes.
        assert our == their or file.stem in ("28", "36"), file


@pytest.mark.parametrize("signed", [False, True])
def test_dissector_agrees_with_decode_on_a_lab_capture(make_mesh, programs, decode, tmp_path,
                                                       signed):
    groups = {name: f"239.0.0.{n}" for n, name in enumerate(("odmrp", "admr", "srmp"), 1)}
    config = rules(*((group, BY_NAME[name].rule) for name, group in groups.items()))
    if signed:
        (tmp_path / "key").touch(0o600)
        (tmp_path / "key").write_text(run(programs.find("roamcastctl"), "keygen").stdout)
        config += f'security = {{ key_file = "{tmp_path}/key"; }};'
    mesh, sender, receivers = stream_across(make_mesh, ring(5), config, GROUP, 1, [2])
    capture = mesh.capture()
    receivers += [mesh.receiver(3, GROUP)]
    wait_for_delivery(sender, receivers)
    mesh.cut(2, 3)
    wait_for_delivery(sender, receivers)
    for group in (*groups.values(), "ff15::1", "239.7.7.7"):
        wait_for_delivery(mesh.sender(1, group), [mesh.receiver(4, group)])
    pcap = capture.write_pcap(tmp_path / "lab.pcap")
    packets = decode(pcap)
    lua = "-Xlua_script:" + str(programs.bindir.parent / "share/roamcast/roamcast.lua")

    def assert_agree(wanted, ours, fields):
        assert ours, wanted
        assert [{name: column(items, key) for name, key in fields.items()}
                for items in ours] == read_fields(pcap, wanted, fields, lua)

    aodv = [packet["aodv"] for packet in packets if "aodv" in packet]
    assert_agree('maodv.type == "GRPH"', [[m] for m in aodv if m["type"] == "GRPH"],
                 {"maodv.leader": "leader", "maodv.sequence": "destination_sequence"})
    assert_agree('maodv.type == "MACT"', [[m] for m in aodv if m["type"] == "MACT"],
                 {"maodv.sender": "originator", "maodv.hop_count": "hop_count"})
    assert_agree('maodv.option == "Tree State"',
                 [m["tree_states"] for m in aodv if "tree_states" in m],
                 {"maodv.leader_hops": "hops"})
    assert_agree('maodv.option == "Group Information"', [[m] for m in aodv if "leader_hops" in m],
                 {"maodv.leader_hops": "leader_hops", "maodv.leader": "group_leader"})
    assert_agree("odmrp", [packet["odmrp"] for packet in packets if "odmrp" in packet],
                 {f"odmrp.{key}": key for key in ("source", "group", "sequence", "next_hop")})
    for name in ("admr", "srmp"):
        assert_agree(name, [[packet[name]] for packet in packets if name in packet],
                     {f"{name}.{key}": key for key in ("next_header", "group", "originator")})
    assert not tshark(pcap, lua, "-Y",
                      "_ws.malformed || _ws.lua.error || _ws.expert.severity == error")


def test_what_is_no_capture_is_refused(programs, tmp_path):
    for content in (b"hello, world", b"\x00\xe0\x93\x00\x40"):
        (tmp_path / "file").write_bytes(content)
        result = run(programs.find("roamcastctl"), "decode", tmp_path / "file")
        assert result.returncode == 1 and f"{tmp_path}/file: it is " in result.stderr
