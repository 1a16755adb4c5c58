"""The whole workflow in real Chromium: at phone width, by keyboard alone, with scripts off.

With MINGA_SCREENSHOTS=DIR it also saves each page at phone and desktop width.
"""

import os
from pathlib import Path

import pytest

from demand_response.portals import PASSWORD, Portal, with_network
from minga.demand_response.reading import read_request
from minga.portal import demo, workflow
from results import browser as chromium
from support.tools import missing

PHONE, DESKTOP = 360, 1280
KEYS = {"Tab": (9, ""), "Enter": (13, "\r"), " ": (32, " "), "ArrowDown": (40, "")}

SOUND = """({
  overflows: [document.documentElement, ...document.querySelectorAll('.scroll')]
    .filter((each) => each.scrollWidth > each.clientWidth + 1).map((each) => each.ariaLabel),
  unlabelled: [...document.querySelectorAll('input:not([type=hidden]), select, textarea')]
    .filter((each) => !each.labels.length).map((each) => each.name),
  headings: document.querySelectorAll('h1').length,
})"""
FOCUSED = """((it) => (it.matches('a, button, summary') ? it : it.labels?.[0])?.textContent)(
  document.activeElement)"""


class Keyboard(chromium.Browser):
    """Scripts only look at the page. Every act is a key."""

    def __init__(self, program, profile, url):
        super().__init__(program, profile)
        self.url, self.shots = url, 0
        self.call("Emulation.setScriptExecutionDisabled", value=True)
        self.call("Emulation.setFocusEmulationEnabled", enabled=True)
        self.resize(PHONE)

    def resize(self, width):
        size = {"width": width, "height": 740, "deviceScaleFactor": 1, "mobile": False}
        self.call("Emulation.setDeviceMetricsOverride", **size)

    def loading(self, act):
        seen = len(self._events)
        act()
        while not self._has_loaded(self._events[seen:]):
            self._events.append(self._read())
        assert self.evaluate(SOUND) == {"overflows": [], "unlabelled": [], "headings": 1}

    def _has_loaded(self, events):
        """The blank page that Chromium starts with may end its load late, and does not count."""
        is_ours = False
        for event in events:
            if event.get("method") == "Page.frameNavigated":
                is_ours = event["params"]["frame"]["url"].startswith(self.url)
            elif event.get("method") == "Page.loadEventFired" and is_ours:
                return True
        return False

    def visit(self, path):
        self.loading(lambda: self.call("Page.navigate", url=self.url + path))

    def press(self, key):
        code, text = KEYS[key]
        self.call(
            "Input.dispatchKeyEvent", type="keyDown", key=key, windowsVirtualKeyCode=code, text=text
        )
        self.call("Input.dispatchKeyEvent", type="keyUp", key=key, windowsVirtualKeyCode=code)

    def tab_to(self, words):
        """To the control whose label or text starts so."""
        for _ in range(90):
            self.press("Tab")
            if (self.evaluate(FOCUSED) or "").strip().startswith(words):
                return
        pytest.fail(f"the keyboard does not reach {words!r} in: {self.text}")

    def fill(self, label, text):
        self.tab_to(label)
        self.call("Input.insertText", text=text)

    def choose(self, label, steps):
        self.tab_to(label)
        for _ in range(steps):
            self.press("ArrowDown")

    def follow(self, words=None):
        if words:
            self.tab_to(words)
        self.loading(lambda: self.press("Enter"))

    def switch_to(self, username, language="en"):
        self.call("Network.clearBrowserCookies")
        self.visit(f"/login?lang={language}")
        self.fill("Us", username)
        self.fill("Password" if language == "en" else "Contraseña", PASSWORD)
        self.follow()

    @property
    def text(self):
        return " ".join(self.evaluate("document.body.innerText").split())

    def shows(self, name, *phrases):
        for phrase in phrases:
            assert phrase in self.text
        self.shots += 1
        for width in (DESKTOP, PHONE) if (folder := os.environ.get("MINGA_SCREENSHOTS")) else ():
            self.resize(width)
            height = self.evaluate("document.documentElement.scrollHeight")
            file = Path(folder, f"{width}-{self.shots:02}-{name}.png")
            file.write_bytes(self.screenshot(width=width, height=height))


@pytest.fixture
def portal(tmp_path, monkeypatch):
    """The demo, with a password that the test knows."""
    monkeypatch.setattr(demo.accounts, "random_password", lambda: PASSWORD)
    with Portal(with_network(tmp_path / "portal")) as running:
        running.actors = {actor.username: actor for actor, _ in demo.populate(running.site)}
        workflow.cancel(running.site, running.actors["operator"], 1)
        yield running


@pytest.fixture
def page(portal, tmp_path, monkeypatch):
    rules = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"
    flags = [flag for flag in chromium.FLAGS if not flag.startswith("--host-resolver")]
    monkeypatch.setattr(chromium, "FLAGS", [*flags, rules, "--no-proxy-server"])
    program = chromium.find_chromium() or missing("Chromium")
    browser = Keyboard(program, tmp_path / "profile", portal.url)
    yield browser
    browser.close()


def register(page):
    page.visit("/")
    page.follow("Español")
    page.shows("login", "Ingresar")
    page.follow("Registrarse")
    page.shows("register")
    page.fill("Nombre", "Panadería de Ejemplo")
    page.fill("Usuario", "panaderia")
    page.fill("Contraseña", PASSWORD)
    page.fill("Repita", PASSWORD)
    page.follow()
    page.choose("Nodo", 11)
    page.fill("Potencia instalada", "300")
    page.fill("Potencia gestionable", "120,5")
    for hour in ("18–19", "19–20"):
        page.tab_to(hour)
        page.press(" ")
    page.fill("Noche", "140")
    page.follow()
    page.shows("terms", "No puede superar el tope, 100")
    page.fill("Noche (", "30,5")
    page.follow()
    page.shows("waiting", "cuando el agregador apruebe")


def ask(page):
    page.switch_to("operator")
    page.follow("New request")
    page.fill("All 24", "\t".join(f"{power:g}" for power in read_request("demand-response").powers))
    page.shows("new-request")
    page.follow("Send")
    page.shows("requested", "14 274 kWh")


def admit_and_cover(page):
    page.switch_to("aggregator")
    page.shows("requests")
    page.follow("Customers")
    page.shows("customers", "Waiting")
    page.follow("Panadería")
    page.choose("Status", 1)
    page.shows("customer", "120.5 kW", "30.5 COP/kWh")
    page.follow("Save")
    page.visit("/requests/2")
    page.follow("Cover and call")
    page.shows("calling", "Covered 14 274 kWh", "Panadería de Ejemplo")


def answer(page, portal):
    page.switch_to("ice-plant", "es")
    page.shows("call", "Espera su respuesta")
    page.follow("Declinar")
    page.switch_to("panaderia")
    page.follow("Accept")
    page.shows("call-accepted", "You accepted", "241 kWh", "7 350.5")
    for call in portal.user("aggregator").json("GET", "/requests/2/calls"):
        if call["status"] == "pending":
            workflow.answer(portal.site, portal.actors[call["username"]], call["id"], "accepted")
    page.switch_to("aggregator", "es")
    page.visit("/requests/2")
    page.shows("covered-anew", "Declinado", "Cubierto 14 274 kWh")
    page.follow("Enviar la oferta")


def decide(page):
    page.switch_to("operator")
    page.visit("/requests/2")
    page.shows("offered", "every bus is between 0.95 and 1.05 pu", "panaderia")
    assert "ice-plant" not in page.text
    page.choose("Bus", 14)
    page.follow("Show")
    assert "The voltage of bus 14" in page.text
    page.tab_to("Table by bus")
    page.press("Enter")
    page.fill("Note", "Agreed")
    page.shows("decision")
    assert page.evaluate(SOUND)["overflows"] == []
    page.follow("Accept the offer")
    page.shows("accepted", "Download the offer", "Agreed")


def test_from_registration_to_acceptance(page, portal):
    register(page)
    ask(page)
    admit_and_cover(page)
    answer(page, portal)
    decide(page)
    for path in ("/audit", "/account", "/api/docs", "/customers"):
        page.visit(f"{path}?lang=es")
        page.shows(path.replace("/", "") if path != "/customers" else "refused")
    page.follow("Salir")
    assert "Ha cerrado la sesión" in page.text
    assert "Confirmed" in portal.user("panaderia").read("/calls")
    assert all(url.startswith(portal.url) for url in page.requests)
    complaints = [each["text"] for each in page.complaints]
    assert [text.split("status of ")[-1][:3] for text in complaints] == ["422", "403"]
