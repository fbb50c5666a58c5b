"""Headless Chromium on a node of a lab, driven over a pair of pipes by its DevTools protocol."""

import base64
import json
import os
import select
import shutil
import subprocess

import pytest

from harness import PATIENCE, wait_for

FLAGS = ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run",
         "--disable-background-networking", "--disable-component-update", "--disable-sync",
         "--remote-debugging-pipe"]
PHONE = {"width": 390, "height": 720, "deviceScaleFactor": 2, "mobile": True}
LAPTOP = {"width": 1280, "height": 760, "deviceScaleFactor": 1, "mobile": False}


class Browser:
    """One tab. `events` has what the page did: its requests, exceptions and complaints."""

    def __init__(self, mesh, node, profile):
        program = shutil.which("chromium")
        if not program:
            pytest.fail("chromium is missing: run scripts/install-deps", pytrace=False)
        profile.mkdir()
        # Chromium reads from descriptor 3 and writes to 4.
        self._process = mesh.spawn(
            node, "sh", "-c", 'exec "$@" 3<&0 4>&1 </dev/null >/dev/null', "sh", program, *FLAGS,
            f"--user-data-dir={profile}", *["--no-sandbox"] * (os.geteuid() == 0),
            stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        self._unread, self._serial, self._session, self.events = b"", 0, {}, []
        tab = self.call("Target.createTarget", url="about:blank")
        self._session = self.call("Target.attachToTarget", flatten=True, **tab)
        for domain in "Runtime", "Network", "Log":
            self.call(f"{domain}.enable")

    def _read(self):
        while b"\0" not in self._unread:
            assert select.select([self._process.stdout], [], [], 90 * PATIENCE)[0], "Chromium hangs"
            part = os.read(self._process.stdout.fileno(), 1 << 20)
            assert part, "Chromium has ended"
            self._unread += part
        message, _, self._unread = self._unread.partition(b"\0")
        return json.loads(message)

    def call(self, method, **params):
        self._serial += 1
        self._process.stdin.write(json.dumps(
            {"id": self._serial, "method": method, "params": params, **self._session}) + "\0")
        self._process.stdin.flush()
        while (message := self._read()).get("id") != self._serial:
            self.events.append(message)
        assert "error" not in message, message
        return message["result"]

    def open(self, url, screen):
        self.call("Page.navigate", url="about:blank")
        self.call("Emulation.setDeviceMetricsOverride", **screen)
        self.call("Page.navigate", url=url)

    def evaluate(self, expression):
        answer = self.call("Runtime.evaluate", expression=expression, returnByValue=True)
        assert "exceptionDetails" not in answer, answer
        return answer["result"].get("value")

    def each(self, selector, expression="e.dataset.id"):
        """The value of an expression in `e`, for every element that the selector finds."""
        return self.evaluate(
            f"[...document.querySelectorAll({json.dumps(selector)})].map(e => {expression})")

    def wait_for(self, selector, count=1):
        wait_for(lambda: len(self.each(selector, "1")) >= count,
                 lambda: f"{count} of {selector} in: {self.each('body', 'e.innerText')}", 60)

    def tap(self, x, y):
        for kind in "mousePressed", "mouseReleased":
            self.call("Input.dispatchMouseEvent", type=kind, x=x, y=y, button="left", clickCount=1)

    def params_of(self, method):
        return [event["params"] for event in self.events if event.get("method") == method]

    def screenshot(self, path):
        path.write_bytes(base64.b64decode(self.call("Page.captureScreenshot")["data"]))
