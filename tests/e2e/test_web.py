"""`roamcastctl web`: its server, its metrics, and its map in a browser."""

import http.client
import json
import math
import re
import select
import socket
import socketserver
import subprocess
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager

import pytest

from browser import LAPTOP, PHONE, Browser
from harness import run, stream_across, wait_for, wait_for_silence
from protocols import GROUP
from roamcast_lab.shapes import chain, grid
from roamcast_lab.topology import Loss

pytestmark = pytest.mark.forwarding("bpf")

URL = "http://127.0.0.1:8080/"
CENTER = "(b => [b.x + b.width / 2, b.y + b.height / 2])(e.getBoundingClientRect())"


def serve(mesh, node, where=8080, socket_path=None):
    server = mesh.spawn(node, mesh.programs.find("roamcastctl"), "-s",
                        socket_path or mesh.daemon(node).socket, "web", where,
                        stdout=subprocess.PIPE)
    assert "http://" in server.stdout.readline()
    return server


def get(mesh, node, path, method="GET", address="127.0.0.1", body=None, **headers):
    with mesh.inside(node), closing(http.client.HTTPConnection(address, 8080, 60)) as connection:
        connection.request(method, path, body, {k.replace("_", "-"): v for k, v in headers.items()})
        response = connection.getresponse()
        return response.status, response.read().decode()


@contextmanager
def streaming(sender):
    done = threading.Event()

    def send():
        while not done.is_set():
            sender.send(25, 25)

    with ThreadPoolExecutor() as pool:
        sending = pool.submit(send)
        try:
            yield
        finally:
            done.set()
        sending.result()


@contextmanager
def mock_daemon(path, answer):
    """A control socket whose result for a request is answer(request)."""
    class Handler(socketserver.StreamRequestHandler):
        def handle(self):
            result = answer(json.loads(self.rfile.readline()))
            self.wfile.write(json.dumps({"ok": True, "result": result}).encode() + b"\n")

    with socketserver.ThreadingUnixStreamServer(str(path), Handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.05]).start()
        try:
            yield
        finally:
            server.shutdown()


@pytest.mark.parametrize("where", ["", "http", "65536", "-1", "10.0.0:80", "::1:80", "[::1]:"])
def test_bad_address_is_named(programs, tmp_path, where):
    result = run(programs.find("roamcastctl"), "-s", tmp_path / "none", "web", "--", where)
    assert result.returncode == 2 and f'"{where}" is no [ADDRESS:]PORT' in result.stderr


def test_server_only_reads_stays_on_loopback_and_outlives_the_daemon(make_mesh):
    mesh = make_mesh(chain(2))
    mesh.start()
    server = serve(mesh, 1)
    with pytest.raises(ConnectionRefusedError):
        get(mesh, 2, "/", address=mesh.address(1))
    taken = mesh.daemon(1).run_ctl("web", 8080)
    assert taken.returncode == 1 and "in use" in taken.stderr
    serve(mesh, 2, f"[{mesh.address(2, 6)}]:8080")
    assert get(mesh, 1, "/", address=mesh.address(2, 6))[0] == 200

    for host, status in (("localhost:8080", 200), (socket.gethostname(), 200),
                         ("other.example", 403), ("127.0.0.1.example", 403), ("", 403)):
        assert get(mesh, 1, "/metrics", Host=host)[0] == status, host
    assert get(mesh, 1, "/survey", Sec_Fetch_Site="cross-site")[0] == 403
    assert get(mesh, 1, "/", "HEAD") == (200, "")
    assert get(mesh, 1, "/", "POST")[0] in (405, 501)
    assert get(mesh, 1, "/join")[0] == 404
    assert get(mesh, 1, "/", Cookie="x" * 9000)[0] in (400, 413)
    for query in "group=10.0.0.1", "group=", "group":
        assert get(mesh, 1, f"/survey?{query}")[0] == 400
    assert len(json.loads(get(mesh, 1, "/survey")[1])["nodes"]) == 2
    wait_for_silence(mesh, "control", 3)

    mesh.stop(1)
    assert get(mesh, 1, "/metrics") == (503, "the daemon does not answer; is roamcastd running?")
    mesh.start(nodes=[1])
    assert get(mesh, 1, "/metrics")[0] == 200
    server.terminate()
    assert server.wait(30) == 0


def test_viewers_share_a_question_and_idle_clients_are_bounded(make_mesh, tmp_path):
    asked, may_answer = [], threading.Event()

    def answer(request):
        asked.append(request["command"])
        if request["command"] == "groups":
            may_answer.wait(60)
        return []

    def connect():
        with mesh.inside(1):
            return stack.enter_context(socket.create_connection(("127.0.0.1", 8080), 60))

    mesh = make_mesh(chain(1))
    with mock_daemon(tmp_path / "s", answer), ExitStack() as stack:
        stack.callback(may_answer.set)
        server = serve(mesh, 1, socket_path=tmp_path / "s")
        viewers = [connect() for _ in range(10)]
        for viewer in viewers:
            viewer.sendall(b"GET /groups HTTP/1.1\r\nHost: localhost\r\n\r\n")
        assert get(mesh, 1, "/")[0] == 200
        viewers.pop().close()
        may_answer.set()
        assert all(b" 200 " in viewer.recv(100) for viewer in viewers)
        assert asked == ["status", "groups", "flows"]

        idle = [connect() for _ in range(80)]
        assert get(mesh, 1, "/")[0] == 200
        assert select.select(idle, [], [], 0)[0][:17] == idle[:17]
        server.terminate()
        assert server.wait(30) == 0


def test_metrics_have_labels_and_help(make_mesh):
    mesh, _, _ = stream_across(make_mesh, chain(2), "", GROUP, 1, [2])
    serve(mesh, 2)
    wait_for(lambda: "quality_in_ratio{" in get(mesh, 2, "/metrics")[1], "a measured link")
    text = get(mesh, 2, "/metrics")[1]
    samples = dict(line.split() for line in text.splitlines() if line[0] != "#")
    helps = dict(re.findall(r"^# HELP (\w+) (.*)", text, re.MULTILINE))
    assert all(re.fullmatch(r'\w+(\{\w+="[^"]*",\w+="[^"]*"\})?', name) for name in samples)
    assert {name.partition("{")[0] for name in samples} <= set(helps)
    assert len(set(helps.values())) == len(helps)
    assert samples[f'roamcast_group_member{{group="{GROUP}",protocol="maodv"}}'] == "1"
    assert int(samples[f'roamcast_flow_packets_total{{group="{GROUP}",source="10.77.0.1"}}']) == (
        mesh.ctl(2, "flows")[0]["packets"])
    assert 0 < float(
        samples['roamcast_neighbor_quality_in_ratio{address="10.77.0.1",interface="wlan0"}']) <= 1
    assert re.findall("# TYPE.*", mesh.daemon(2).run_ctl("metrics").stdout) == re.findall(
        "# TYPE.*", text)


def test_map_of_25_fits_a_phone_and_a_laptop_and_shows_a_cut(make_mesh, tmp_path):
    """The pictures stay in pytest's folder for this test."""
    def places():
        return dict(browser.each(".node", "[e.dataset.id, e.getAttribute('transform')]"))

    def arrange_whole_grid():
        return browser.evaluate("document.getElementById('arrange').click();"
                                "document.querySelectorAll('.node, .link[data-id]').length") == 65

    def assert_fits(screen):
        centers = browser.each(".node .disc", CENTER)
        assert all(15 < x < screen["width"] - 15 and 15 < y < screen["height"] for x, y in centers)
        assert min(math.dist(a, b) for a in centers for b in centers if a is not b) > 44
        assert browser.evaluate("document.documentElement.scrollWidth") <= screen["width"]
        assert browser.each("#legend", "e.getBoundingClientRect().bottom")[0] <= screen["height"]

    mesh, sender, _ = stream_across(make_mesh, grid(5, 5), "neighbor_timeout_ms = 6000;", GROUP, 1,
                                    [5, 13, 21, 25])
    serve(mesh, 1)
    browser = Browser(mesh, 1, tmp_path / "profile")
    with streaming(sender):
        for neighbor in 20, 24:
            mesh.degrade(neighbor, 25, Loss(0.4, 0.4))
        for name, screen in ("laptop", LAPTOP), ("phone", PHONE):
            browser.open(URL, screen)
            browser.wait_for(".node.member", 4)
            browser.wait_for("tr.lossy")
            browser.wait_for('.link.poor[data-id*="10.77.0.25"]')
            wait_for(arrange_whole_grid, "a survey of all nodes and links")
            browser.screenshot(tmp_path / f"{name}.png")
            assert_fits(screen)
            assert browser.each(".node.source") == [mesh.address(1)]

        before = places()
        hop = browser.each('.stream[data-id$=" 10.77.0.13"]')[0]
        link = " ".join(sorted(hop.split()))
        mesh.cut(*map(mesh.node_at, hop.split()))
        browser.wait_for(f'.link.lost[data-id="{link}"]')
        browser.wait_for(f'.stream[data-id$=" 10.77.0.13"]:not([data-id="{hop}"])')
        assert places() == before
        browser.tap(*browser.each('.node[data-id="10.77.0.13"] .disc', CENTER)[0])
        assert "10.77.0.13" in browser.each("#detail:not([hidden])", "e.innerText")[0]
        browser.screenshot(tmp_path / "cut.png")
    assert not browser.params_of("Runtime.exceptionThrown")
    assert not [entry for entry in browser.params_of("Log.entryAdded")
                if entry["entry"]["source"] != "network"]
    assert all(sent["request"]["url"].startswith((URL, "data:"))
               for sent in browser.params_of("Network.requestWillBeSent"))


def test_markup_in_a_nodes_report_stays_text(make_mesh, tmp_path):
    markup = "<u>underlined</u>"
    report = {"address": "10.77.0.1", "instance": 1, "role": markup, "protocol": markup,
              "drops": [{"name": markup, "count": 1}],
              "neighbors": [{"address": "10.77.0.2"}, {"address": "10.77.0.3", "old": True}],
              "findings": [dict.fromkeys(("check", "finding", "cure"), markup)]}
    mesh = make_mesh(chain(1))
    with mock_daemon(tmp_path / "s", lambda request: {"asker": "10.77.0.1", "nodes": [report]}
                     if request["command"] == "survey" else []):
        server = serve(mesh, 1, socket_path=tmp_path / "s")
        browser = Browser(mesh, 1, tmp_path / "profile")
        browser.open(URL, PHONE)
        browser.wait_for("article")
        browser.tap(*browser.each('.node[data-id="10.77.0.1"] .disc', CENTER)[0])
        assert all(markup in text for text in browser.each("article, #detail", "e.innerText"))
        assert not browser.each("u")
        assert browser.each(".node.silent, .node.old") == ["10.77.0.2", "10.77.0.3"]
        server.terminate()
        browser.wait_for(".stale")
