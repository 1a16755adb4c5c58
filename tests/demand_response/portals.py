"""A real portal on loopback, in a thread, and its users by page and by API."""

import html
import re
import ssl
import threading
import time
from datetime import timedelta

import yaml

from support.tools import need_module

httpx = need_module("httpx")
argon2 = need_module("argon2")
need_module("fastapi")

from minga.demand_response.programme import Terms  # noqa: E402
from minga.portal import accounts, customers, demo, serve, workflow  # noqa: E402
from minga.portal.site import Site  # noqa: E402

_TLS = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)  # unused, but slow to make for each client
# The portal closes an idle connection just when a client would give it up, so none is kept.
_LIMITS = httpx.Limits(max_keepalive_connections=0)
_NOON = time.mktime((2025, 9, 23, 12, 0, 0, 0, 0, -1))
PASSWORD = "a test's own password"
CHEAP = argon2.PasswordHasher(time_cost=1, memory_cost=8, parallelism=1)
TERMS = {"bus": "9", "installed": 900, "manageable": 100, "hours": [18, 19], "price": 50}


def hourly(**powers):
    return [powers.get(f"h{hour}", 0) for hour in range(24)]


def text_of(response):
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", response.text)).split())


class User:
    """One browser without a screen, and one client of the API."""

    def __init__(self, url, username=None, password=PASSWORD):
        self.http = httpx.Client(
            base_url=url, timeout=100, trust_env=False, verify=_TLS, limits=_LIMITS
        )
        self.token = None
        if username:
            self.token = self.json("POST", "/login", username=username, password=password)["token"]
            assert self.submit("/login", username=username, password=password).status_code == 303

    def api(self, method, path, /, **body):
        headers = {"Authorization": f"Bearer {self.token}"} if self.token else {}
        content = None if method == "GET" else body
        return self.http.request(method, f"/api/v1{path}", json=content, headers=headers)

    def json(self, method, path, /, **body):
        response = self.api(method, path, **body)
        assert response.status_code == 200, response.text
        return response.json()

    def proof(self, path):
        """The token that a form for this path carries."""
        is_open = path in ("/login", "/register") or "minga_login" not in self.http.cookies
        page = self.http.get("/login" if is_open else "/account")
        return re.findall(r'name="csrf" value="(\w+)"', page.text)[-1]

    def submit(self, path, /, **fields):
        return self.http.post(path, data={"csrf": self.proof(path)} | fields)

    def read(self, path):
        response = self.http.get(path)
        assert response.status_code == 200, response.text
        return text_of(response)


class Portal:
    """Its clock stands still unless it is put forward, and its passwords are cheap to hash."""

    def __init__(self, folder, public_url=None):
        self.folder, self.ahead, self._users = folder, 0.0, []
        self.site = Site(folder, CHEAP, lambda: _NOON + self.ahead)
        self._listener = serve.listen("127.0.0.1", 0, public_url, False)
        self.url, self._server = serve.url_of(self._listener), serve.server(self.site, public_url)
        self._thread = threading.Thread(target=self._server.run, args=([self._listener],))
        self.actors = {actor.username: actor for actor, _ in accounts.everyone(self.site)}
        self.tomorrow = self.site.today() + timedelta(days=1)

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        for user in self._users:
            user.http.close()
        self._server.should_exit = self._server.force_exit = True
        self._thread.join()
        self._listener.close()

    def user(self, username=None, password=PASSWORD):
        self._users.append(User(self.url, username, password))
        return self._users[-1]

    def add(self, username, role="customer", fixed_cost=None, **terms):
        """A customer gets terms and is admitted."""
        name = f"Example {username.title()}"
        actor = self.actors[username] = accounts.create(self.site, username, name, PASSWORD, role)
        if role == "customer":
            customers.set_terms(self.site, actor, Terms(**TERMS | terms))
            admission = customers.Admission(revision=1, status="active", fixed_cost=fixed_cost)
            customers.admit(self.site, self.actors["aggregator"], actor.id, admission)

    def staffed(self):
        """Three customers of 100 kW, in order of price."""
        for role in ("operator", "aggregator"):
            self.add(role, role)
        for username, price in (("mill", 41.25), ("dairy", 57.75), ("quarry", 83.5)):
            self.add(username, price=price, fixed_cost=7)
        return self

    def covered(self, **powers):
        """A request for tomorrow, with its calls made. By default 1 is mill's, and 2 dairy's."""
        asked = tuple(map(float, hourly(**powers or {"h18": 150})))
        number = workflow.ask(self.site, self.actors["operator"], self.tomorrow, asked)
        workflow.cover(self.site, self.actors["aggregator"], number)
        return number

    def offered(self, **powers):
        number, aggregator = self.covered(**powers), self.user("aggregator")
        for call in aggregator.json("GET", f"/requests/{number}/calls"):
            workflow.answer(self.site, self.actors[call["username"]], call["id"], "accepted")
        revision = aggregator.json("GET", f"/requests/{number}")["revision"]
        aggregator.json("POST", f"/requests/{number}/offer", revision=revision)
        return number


def with_network(folder, **rules):
    """The demo's programme and network, with other rules."""
    demo.write_files(folder)
    file = folder / "programme.yaml"
    file.write_text(yaml.safe_dump(yaml.safe_load(file.read_bytes()) | rules, sort_keys=False))
    return folder
