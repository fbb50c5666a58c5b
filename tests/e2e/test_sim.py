"""roamcast-sim and roamcast-sweep, in short runs."""

import csv
import gzip
import json
import math
from itertools import combinations
from xml.etree import ElementTree

import pytest

from harness import assert_exactly_once, run, stream_across, tshark, wait_for
from protocols import GROUP, for_each_mode, for_modes
from roamcast_lab.topology import Topology

pytestmark = pytest.mark.lab_only

SMALL = ("--nodes", 15, "--area", "550x550", "--members", 6, "--sources", 2, "--time", 10)


@pytest.fixture
def sim(programs):
    if not (programs.bindir / "roamcast-sim").exists():
        pytest.skip("built without ns-3")
    return programs.bindir / "roamcast-sim"


def simulate(sim, *arguments):
    return json.loads(run(sim, "--json", *arguments, check=True).stdout)


def test_maodv_matches_flooding_on_fading_links_in_less_airtime(sim):
    """The guard for the field scenarios. One seed gives one result, so chance plays no part."""
    short = ("--scenario", "convoy", "--seed", 13, "--time", 8, "--warm-up", 14)
    flood = simulate(sim, *short, "--protocol", "flood", "--relays", "all", "--set", "repair_ms=0")
    for repair_ms, gain in (0, -0.02), (2000, 0):
        tree = simulate(sim, *short, "--set", f"repair_ms={repair_ms}")
        assert tree["delivery"] >= flood["delivery"] + gain and not tree["duplicates"]
        assert tree["airtime_s"] <= 0.45 * flood["airtime_s"]


@for_each_mode(lambda mode: mode.version == 4)
def test_every_protocol_delivers_among_moving_nodes(sim, mode, tmp_path):
    (tmp_path / "conf").write_text(mode.config)
    result = simulate(sim, *SMALL, "-f", tmp_path / "conf")
    assert f'"{result["protocol"]}"' in mode.rule
    assert result["delivery_reachable"] > 0.8 and result["duplicates"] == 0


def test_one_seed_gives_one_result_and_every_option_another(sim):
    plain = simulate(sim, *SMALL)
    assert simulate(sim, *SMALL) == plain
    for option in ("--seed=2", "--standard=g", "--fading", "--one-way=0.3", "--sleep=0.3",
                   "--set=maodv.hello_interval_ms=300"):
        assert simulate(sim, *SMALL, option)["airtime_s"] != plain["airtime_s"], option


TEAM = "--standard g --speed 2"


@pytest.mark.parametrize("name, options", [
    ("video", f"{TEAM} --nodes 15 --area 700x700 --members 6 --sources 1 --rate 60 --size 1200"),
    ("voice", f"{TEAM} --nodes 15 --area 700x700 "
     "--stream members=15,sources=1,rate=50,size=100,deadline=150"),
    ("positions", f"{TEAM} --nodes 25 --area 900x900 "
     "--stream members=25,sources=25,rate=0.2,size=400,deadline=2000"),
    ("convoy", f"{TEAM} --nodes 16 --area 1500x150 --members 4 --sources 1 --rate 25 --size 600"),
    ("crowd", ""), ("busy", "--rate 10")])
def test_scenario_stands_for_its_options_and_gives_way_to_others(sim, name, options):
    short = ("--time=1", "--warm-up=0", "--protocol=flood", "--relays=all")
    named = simulate(sim, *short[:1], "--scenario", name, *short[1:])
    assert named["sent"] > 0 and named == simulate(sim, "--fading", *options.split(), *short)


def test_scenario_shrinks_to_a_smaller_network(sim):
    assert simulate(sim, "--nodes=4", "--scenario=voice", "--time=1")["members"] == 4


def test_number_of_a_rule_holds_for_the_group(sim, tmp_path):
    (tmp_path / "conf").write_text(
        'groups = ({ address = "239.0.0.0/8"; protocol = "maodv"; rate_limit_kbps = 2; });')
    limited = simulate(sim, *SMALL, "--set=rate_limit_kbps=2")
    assert limited == simulate(sim, *SMALL, "-f", tmp_path / "conf")
    assert limited["delivery"] < simulate(sim, *SMALL)["delivery"]


def test_every_option_of_the_radio_has_an_effect(sim):
    video = ("--scenario=video", "--time=2", "--warm-up=6", "--rate=20")
    plain = simulate(sim, *video)
    assert simulate(sim, *video, "--shadowing=0", "--group-rate=6") == plain
    for option in ("--shadowing=4", "--group-rate=11", "--group-rate=54", "--rate-control"):
        result = simulate(sim, *video, option)
        assert result["airtime_s"] != plain["airtime_s"], option
        assert result == simulate(sim, *video, option), option


@for_modes("maodv", "odmrp", "all")
def test_simulator_and_lab_make_the_same_transmissions(sim, make_mesh, mode, tmp_path):
    """On a cross, where no two routes cost the same. The first three nodes are the members."""
    # The two kinds of link have other bit rates, so they would choose other frames.
    config = mode.config + "unicast_frames = 0;"
    places = [(0, 2), (4, 2), (2, 0), (1, 2), (2, 2), (3, 2), (2, 1), (2, 3), (2, 4)]
    (tmp_path / "moves").write_text("".join(
        f"$node_({n}) set X_ {200 * x}\n$node_({n}) set Y_ {200 * y}\n"
        for n, (x, y) in enumerate(places)))
    (tmp_path / "conf").write_text(config)
    simulated = simulate(sim, "-f", tmp_path / "conf", "--movement", tmp_path / "moves",
                         "--members", 3, "--sources", 1, "--time", 30)["data_per_datagram"]

    cross = Topology()
    for (a, here), (b, there) in combinations(enumerate(places, 1), 2):
        if math.dist(here, there) == 1:
            cross.add_link(a, b)
    mesh, sender, receivers = stream_across(make_mesh, cross, config, GROUP, 1, [1, 2, 3])

    def source_sends_each_once():
        before = mesh.frames(1)
        return len(sender.send(10, 25)) == (mesh.frames(1) - before).data

    # A new link is suspect, so a source sends each frame twice. The simulator has warmed up too.
    wait_for(source_sends_each_once, "the source to trust its link")
    before = mesh.frames()
    assert_exactly_once(sender, receivers)
    assert (mesh.frames() - before).data / 50 == pytest.approx(simulated, rel=0.1)


def test_run_writes_captures_and_a_page(sim, programs, tmp_path):
    simulate(sim, *SMALL, "--pcap", tmp_path / "run", "--page", tmp_path / "run.html")
    assert tshark(tmp_path / "run-0-0.pcap", "-Y", "aodv")
    assert "GRPH" in run(programs.find("roamcastctl"), "decode", tmp_path / "run-0-0.pcap").stdout
    assert (tmp_path / "run.html").stat().st_size > 10000


@pytest.mark.parametrize("arguments, cause", [
    ("--protocol odmpr", '"odmrp"'), ("--relays all", "goes with flood"),
    ("--area 100", "WIDTHxHEIGHT"), ("--scenario film", "video, voice"),
    ("--set min_ttl=256", "from 0 to 255"), ("--shadowing 4", "needs --fading"),
    ("--group-rate 6", "--standard g"), ("--standard g --group-rate 7", "not 7"),
    ("--nodes 5 --members 6", "only 5 nodes"), ("--speed fast", '"fast"'),
    ("--set maodv.x=1", "maodv.x"), ("--unicast-load -1", '"-1"'),
    ("--stream voice", 'KEY=VALUE, not "voice"'), ("--stream rate=1,", 'KEY=VALUE, not ""'),
    ("--stream speed=1", 'unknown key "speed"'), ("--stream rate=1,rate=2", "rate is given twice"),
    ("--stream rate=nan", 'rate must be a number from 0.01 to 1000, not "nan"'),
    ("--stream size=1473", "from 4 to 1472"), ("--stream members=2.5", "a whole number"),
    ("--stream name=a/b", '"a/b"'), (f"--stream name={'n' * 32}", "1 to 31"),
    ("--stream priority=top", "high, normal or low"),
    ("--stream name=a --stream name=a", 'two have the name "a"'),
    ("--nodes 5 --stream name=a,members=6", "--stream a: members is 6, but there are only 5"),
    ("--stream members=2,sources=3", "sources is 3, but there are only 2"),
    pytest.param("--stream rate=1 " * 17, "more than 16", id="17 streams")])
def test_bad_option_is_named(sim, arguments, cause):
    result = run(sim, *arguments.split())
    assert result.returncode == 2 and cause in result.stderr


def stream_options(*streams):
    return [f"--stream={stream}" for stream in streams]


def by_stream(result, measure):
    return {row["name"]: row[measure] for row in result["streams"]}


def standing(folder, *places):
    """Options for a short run of nodes that stand on a line, at these many meters."""
    (folder / "moves").write_text("".join(
        f"$node_({n}) set X_ {x}\n$node_({n}) set Y_ 0\n" for n, x in enumerate(places)))
    return "--movement", folder / "moves", "--warm-up=8", "--time=2"


def test_mission_stands_for_its_streams_and_rate_changes_its_video(sim):
    short = ("--nodes=7", "--area=400x400", "--time=1", "--warm-up=1")
    mission = simulate(sim, *short, "--scenario=mission", "--rate=20")
    assert mission == simulate(sim, *short, "--scenario=video", "--wmm", *stream_options(
        "name=video,members=6,sources=1,rate=20,size=1200,deadline=500",
        "name=voice,members=7,sources=1,rate=50,size=100,deadline=150",
        "name=positions,members=7,sources=7,rate=0.2,size=400,deadline=2000"))


def test_one_stream_is_the_plain_options(sim):
    plain = simulate(sim, *SMALL, "--size=100")
    assert plain == simulate(sim, *SMALL, "--stream=size=100")
    assert plain["streams"] == [
        {"name": "1"} | {key: plain[key] for key in ("delivery", "usable", "delay_p95_ms")}]


def test_streams_have_their_own_sources_and_rows(sim, tmp_path):
    """The last node is out of range. It is the second stream's source, and a member of `all`."""
    options = (*standing(tmp_path, 0, 100, 200, 900), "--members=2", "--sources=1", "--rate=10",
               *stream_options("name=first", "name=last", "name=third", "name=all,members=4"))
    result = simulate(sim, *options)
    assert by_stream(result, "delivery") == {"first": 1, "last": 0, "third": 1, "all": 0.6667}
    assert result["delivery"] == pytest.approx(4 / 6, abs=0.02)
    assert result["delivery_reachable"] == 1 and result["duplicates"] == 0
    table = run(sim, *options).stdout.splitlines()
    assert ["last", "0.0000", "0.0000", "-"] in [line.split() for line in table]


def test_each_stream_follows_the_rule_for_its_group(sim, tmp_path):
    (tmp_path / "conf").write_text(
        'groups = ({ address = "239.1.2.4"; protocol = "flood"; rate_limit_kbps = 2; });')
    delivery = by_stream(simulate(sim, *standing(tmp_path, 0, 100), "-f", tmp_path / "conf",
                                  "--rate=20", *stream_options("name=free", "name=limited")),
                         "delivery")
    assert delivery["free"] == 1 and delivery["limited"] < 0.5


def test_late_datagram_is_delivered_but_not_usable(sim, tmp_path):
    """A frame of 512 bytes takes more than 2 ms at 2 Mbit/s."""
    result = simulate(sim, *standing(tmp_path, 0, 100), "--sources=1", "--rate=10",
                      *stream_options("name=tight,deadline=2", "name=loose,deadline=100"))
    assert result["delivery"] == 1 and by_stream(result, "usable") == {"tight": 0, "loose": 1}
    assert result["usable"] == pytest.approx(0.5, abs=0.02)


def test_overtaken_datagram_is_delivered_but_not_usable(sim, tmp_path):
    result = simulate(sim, *standing(tmp_path, 0, 240), "--fading", "--protocol=flood",
                      "--stream=sources=1,rate=50,size=100,deadline=60000")
    assert result["out_of_order"] > 0
    assert result["usable"] == pytest.approx(result["delivery"] * (1 - result["out_of_order"]),
                                             abs=0.001)


@pytest.mark.parametrize("unicast_frames, classes", [(0, {"0"}), (2, {"0", "1", "5"})])
def test_wmm_classes_unicast_frames_only(sim, tmp_path, unicast_frames, classes):
    simulate(sim, *standing(tmp_path, 0, 100), "--standard=g", "--wmm", "--sources=1", "--pcap",
             tmp_path / "run", f"--set=unicast_frames={unicast_frames}",
             *stream_options("priority=high", "priority=normal", "priority=low"))
    frames = tshark(tmp_path / "run-0-0.pcap", "-Y", "udp.port == 5000", "-T", "fields", "-e",
                    "wlan.qos.priority")
    assert set(frames.split()) == classes


def test_unicast_load_takes_airtime_and_is_not_routed(sim, tmp_path):
    pair = (*standing(tmp_path, 0, 100), "--time=10", "--sources=1")
    quiet, loaded = simulate(sim, *pair), simulate(sim, *pair, "--unicast-load=800")
    assert quiet["unicast_delivered_kbps"] == 0 and quiet["channel_busy"] < 0.05
    assert loaded["unicast_delivered_kbps"] == pytest.approx(800, rel=0.1)
    # Of 2 Mbit/s, with headers and acknowledgements.
    assert loaded["channel_busy"] == pytest.approx(0.47, abs=0.05)
    assert loaded["airtime_s"] == pytest.approx(10 * loaded["channel_busy"], rel=0.05)
    assert loaded["sent"] == quiet["sent"] and loaded["data_per_datagram"] <= 2


def play(sim, path, content):
    """Runs two nodes or more for ten measured seconds, from second 4 on."""
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return run(sim, "--json", "--movement", path, "--protocol=flood", "--sources=1", "--rate=10",
               "--warm-up=4", "--time=10", "--set=repair_ms=0")


PAIR = "$node_(0) set X_ 0\n$node_(0) set Y_ 0\n$node_(1) set X_ 200\n$node_(1) set Y_ 0\n"
# The second node leaves the range at second 9.
PARTING = PAIR + '$ns_ at 4 "$node_(1) setdest 900 0 10"\n'
DIALECTS = {
    "no underscores": PARTING.replace("$ns_", "$ns").replace("$node_", "$node"),
    "from 1": PARTING.replace("(1)", "(2)").replace("(0)", "(1)"),
    "god": "create-god 2\nset god_ [God instance]\n$god set-dist 0 1 1\n" + PARTING
           + '$ns_ at 9 "$god_ set-dist 0 1 16777215"\n',
    "windows": "\ufeff# a comment\r\n" + PARTING.replace("\n", "\r\n").rstrip(),
    "semicolons": '$ns_ at 4 {$god_ set-dist 0 1 1; $node_(1) setdest 900 0 10}; '
                  + PAIR.replace("\n", ";") + "# a comment",
    "same height": PARTING + '$ns_ at 5 "$node_(1) set Z_ 0"\n',
    "gzip": gzip.compress(PARTING.replace("\n", "\r\n").encode("utf-16"))}


@pytest.mark.parametrize("dialect", DIALECTS)
def test_dialects_of_a_movement_file_mean_the_same(sim, tmp_path, dialect):
    plain = play(sim, tmp_path / "moves", PARTING).stdout
    assert json.loads(plain)["delivery"] == pytest.approx(0.5, abs=0.03)
    assert play(sim, tmp_path / "moves", DIALECTS[dialect]).stdout == plain


@pytest.mark.parametrize("more, delivery", [
    ("$node_(1) set Z_ 140", 1), ("$node_(1) set Z_ 160", 0),
    ('$ns_ at 4 "$node_(1) setdest 200 0 900 30"', 0.5),
    ('$node_(1) set Z_ 200\n$ns_ at 4 "$node_(1) setdest 0 0 10"', 0.5)])
def test_heights_count_in_distances(sim, tmp_path, more, delivery):
    result = json.loads(play(sim, tmp_path / "moves", PAIR + more).stdout)
    assert result["delivery"] == pytest.approx(delivery, abs=0.03)
    assert result["neighbors"] == pytest.approx(delivery, abs=0.06)


BAD_FILES = {
    'moves:5: "one"': PAIR + '$ns_ at 2 "$node_(0) setdest 1 one 5"\n',
    'moves:5: "-1"': gzip.compress((PAIR + '$ns at -1 "$node(0) setdest 1 1 5"').encode()),
    "moves:5: node 2 has no starting": PAIR + "$node_(2) set X_ 1",
    "moves:5: there is a node 3, but no node 2": PAIR + "$node_(3) set X_ 1",
    'moves:1: "$node_(2001)" names no node': "$node_(2001) set X_ 1",
    'moves:1: expected $node_(N), not "0.0"': "0.0 10.0 20.0 5.0 30.0 40.0",
    "moves: it places fewer than two": "",
    "moves:2: a NUL byte": gzip.compress(b"# text\n\0"),
    "moves: its gzip data is cut short": gzip.compress(PARTING.encode())[:-12],
    "moves: its gzip data is damaged": gzip.compress(PARTING.encode())[:-8] + bytes(8)}


@pytest.mark.parametrize("cause", BAD_FILES)
def test_bad_movement_file_is_named_by_its_line(sim, tmp_path, cause):
    result = play(sim, tmp_path / "moves", BAD_FILES[cause])
    assert result.returncode == 1 and cause in result.stderr


def test_sweep_takes_scenarios_and_switches(sim, tmp_path):
    short = ("--time=2", "--warm-up=6", "--rate=20")
    sweep = (sim.with_name("roamcast-sweep"), "-o", tmp_path, "-p", "maodv", "-s", 1)
    run(*sweep, "scenario,rate-control", "video,off", "voice,on", "--", *short, check=True)
    rows = csv.DictReader((tmp_path / "scenario.csv").read_text().splitlines())
    assert [float(row["airtime_s"]) for row in rows] == [
        simulate(sim, *short, "--scenario=video")["airtime_s"],
        simulate(sim, *short, "--scenario=voice", "--rate-control")["airtime_s"]]
    assert "voice,on" in (tmp_path / "scenario.svg").read_text()
    refused = run(*sweep, "rate-control", "yes")
    assert refused.returncode == 2 and "on or off" in refused.stderr


def test_sweep_has_columns_for_each_of_several_streams(sim, tmp_path):
    short = ("--nodes=4", "--area=300x300", "--time=1", "--warm-up=1")
    run(sim.with_name("roamcast-sweep"), "-o", tmp_path, "-p", "maodv", "-s", 1, "scenario,wmm",
        "video,on", "mission,off", "--", *short, check=True)
    video, mission = csv.DictReader((tmp_path / "scenario.csv").read_text().splitlines())
    assert float(video["usable"]) == simulate(sim, *short, "--scenario=video", "--wmm")["usable"]
    assert video["voice.usable"] == "" and float(mission["voice.usable"]) == by_stream(
        simulate(sim, *short, "--scenario=mission"), "usable")["voice"]


def test_sweep_writes_a_table_and_a_plot_and_keeps_finished_runs(sim, tmp_path):
    def sweep(*values):
        return run(sim.with_name("roamcast-sweep"), "-o", tmp_path, "-p", "odmrp,flood:all", "-s",
                   "1-2",
                   "speed", *values, "--", *SMALL, check=True).stderr

    assert "4 runs, of which 0 are finished" in sweep(1)
    assert "8 runs, of which 4 are finished" in sweep(1, 5)
    rows = list(csv.DictReader((tmp_path / "speed.csv").read_text().splitlines()))
    airtimes = [simulate(sim, *SMALL, "--protocol=odmrp", "--speed=5", "--seed", n)["airtime_s"]
                for n in (1, 2)]
    assert len(rows) == 4 and float(rows[1]["airtime_s"]) == pytest.approx(sum(airtimes) / 2,
                                                                           rel=1e-3)
    assert "flood:all" in "".join(ElementTree.parse(tmp_path / "speed.svg").getroot().itertext())
