"""Drives headless Chromium through its DevTools pipe, and keeps what a page logs and requests."""

import json
import os
import shutil
import subprocess
from base64 import b64decode

FLAGS = [
    *("--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--hide-scrollbars"),
    *("--disable-background-networking", "--disable-component-update", "--disable-sync"),
    *("--host-resolver-rules=MAP * ~NOTFOUND", "--remote-debugging-pipe"),
]

DRAWN = """new Promise((done) => {
  const look = () => document.body?.dataset.drawn ? done(true) : setTimeout(look, 20);
  look();
})"""


def find_chromium():
    return next(filter(None, map(shutil.which, ("chromium", "chromium-browser"))), None)


class Browser:
    def __init__(self, program, profile):
        as_root = ["--no-sandbox"] if os.geteuid() == 0 else []
        # Chromium reads commands from descriptor 3 and answers on 4.
        wiring = 'exec "$@" 3<&0 4>&1 </dev/null >/dev/null 2>&1'
        self._process = subprocess.Popen(
            ["sh", "-c", wiring, "sh", program, *FLAGS, *as_root, f"--user-data-dir={profile}"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
        )
        self._buffer, self._serial, self._session, self._events = b"", 0, {}, []
        target = self.call("Target.createTarget", url="about:blank")
        self._session = self.call("Target.attachToTarget", flatten=True, **target)
        for domain in ("Page", "Runtime", "Log", "Network"):
            self.call(f"{domain}.enable")

    def close(self):
        self._process.stdin.close()  # Chromium leaves when its pipe closes
        try:
            self._process.wait(20)
        finally:
            self._process.kill()
            self._process.stdout.close()

    def open(self, page, width=1280):
        """Load a report and wait until it has drawn every chart."""
        size = {"width": width, "height": 900, "deviceScaleFactor": 1, "mobile": False}
        self.call("Emulation.setDeviceMetricsOverride", **size)
        self._events.clear()
        self.call("Page.navigate", url=page.as_uri())
        while not self._of("Page.loadEventFired"):
            self._events.append(self._read())
        self.evaluate(DRAWN)

    def evaluate(self, script):
        answer = self.call(
            "Runtime.evaluate", expression=script, awaitPromise=True, returnByValue=True
        )
        assert "exceptionDetails" not in answer, answer
        return answer["result"].get("value")

    def screenshot(self, **clip):
        region = {"x": 0, "y": 0, "scale": 1} | clip
        return b64decode(
            self.call("Page.captureScreenshot", clip=region, captureBeyondViewport=True)["data"]
        )

    @property
    def complaints(self):
        """Exceptions, console errors and warnings, and anything that the page's policy blocked."""
        logged = [event["entry"] for event in self._of("Log.entryAdded")]
        return [
            *self._of("Runtime.exceptionThrown"),
            *(e for e in self._of("Runtime.consoleAPICalled") if e["type"] in ("error", "warning")),
            *(entry for entry in logged if entry["level"] == "error"),
        ]

    @property
    def requests(self):
        urls = (event["request"]["url"] for event in self._of("Network.requestWillBeSent"))
        return [url for url in urls if not url.startswith("data:")]

    def call(self, method, **params):
        self._serial += 1
        command = {"id": self._serial, "method": method, "params": params, **self._session}
        self._process.stdin.write(json.dumps(command).encode() + b"\0")
        self._process.stdin.flush()
        while (message := self._read()).get("id") != self._serial:
            self._events.append(message)
        assert "error" not in message, message
        return message["result"]

    def _of(self, method):
        return [event["params"] for event in self._events if event.get("method") == method]

    def _read(self):
        while b"\0" not in self._buffer:
            chunk = self._process.stdout.read1(1 << 20)
            assert chunk, "Chromium ended"
            self._buffer += chunk
        message, self._buffer = self._buffer.split(b"\0", 1)
        return json.loads(message)
