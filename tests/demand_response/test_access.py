"""Who may reach what: every route against every role, and logins, forms and limits."""

import re
import sqlite3
from contextlib import closing

import pytest

from demand_response.portals import PASSWORD, Portal
from minga.portal import accounts
from minga.portal.web.app import ROUTERS

ALL, IN, STAFF = (
    "anyone customer aggregator operator",
    "customer aggregator operator",
    "aggregator operator",
)
BY_PAGE_AND_API = {
    **dict.fromkeys(["POST /login", "POST /register"], ALL),
    **dict.fromkeys(["GET /audit", "POST /logout"], IN),
    **dict.fromkeys(["GET /terms", "GET /calls"], "customer"),
    **dict.fromkeys(["POST /calls/{call}/accept", "POST /calls/{call}/decline"], "customer"),
    **dict.fromkeys(["GET /customers", "POST /calls/{call}/withdraw"], "aggregator"),
    **dict.fromkeys(["GET /requests", "GET /requests/{request}"], STAFF),
    **{f"POST /requests/{{request}}/{act}": "aggregator" for act in ("cover", "offer")},
    **{f"POST /requests/{{request}}/{act}": "operator" for act in ("cancel", "accept", "reject")},
}
ALLOWED = {
    **BY_PAGE_AND_API,
    **{route.replace(" /", " /api/v1/"): roles for route, roles in BY_PAGE_AND_API.items()},
    **dict.fromkeys(["GET /", "GET /login", "GET /register", "GET /health"], ALL),
    **dict.fromkeys(["GET /static/portal.css", "GET /static/icon.svg"], ALL),
    **dict.fromkeys(["GET /api/docs", "GET /api/openapi.json", "GET /api/v1/programme"], ALL),
    **dict.fromkeys(["GET /account", "POST /account", "POST /api/v1/password"], IN),
    **dict.fromkeys(["POST /terms", "PUT /api/v1/terms"], "customer"),
    **dict.fromkeys(["GET /customers/{customer}", "POST /customers/{customer}"], "aggregator"),
    **dict.fromkeys(["GET /requests/new", "POST /requests/new"], "operator"),
    "GET /requests/{request}/offer.json": STAFF,
    "PUT /api/v1/customers/{customer}": "aggregator",
    "POST /api/v1/requests": "operator",
    "GET /api/v1/requests/{request}/calls": "aggregator",
    "GET /api/v1/requests/{request}/offer": STAFF,
    "GET /api/v1/requests/{request}/voltages": STAFF,
}


def send(user, route, csrf, call=1):
    method, path = route.format(call=call, request=1, customer=3).split()
    if path.startswith("/api/v1"):
        return user.api(method, path.removeprefix("/api/v1"))
    if method == "GET":
        return user.http.get(path)
    return user.http.post(path, data={"csrf": user.proof(path) if ALLOWED[route] == ALL else csrf})


def test_the_table_has_every_route():
    routes = [route for router in ROUTERS for route in router.routes]
    assert {f"{method} {r.path}" for r in routes for method in r.methods} == set(ALLOWED)


@pytest.mark.parametrize("role", ALL.split())
def test_every_route_against_every_role(portal, role):
    portal.offered()
    user = portal.user({"anyone": None, "customer": "mill"}.get(role, role))
    csrf = user.proof("/account")
    for route in sorted(ALLOWED, key=lambda route: "logout" in route):
        answer, is_api = send(user, route, csrf), "/api/v1" in route
        if role in ALLOWED[route].split():
            fine = (200, 204, 303, 409, 422, *([401] if route == "POST /login" else []))
            assert answer.status_code in fine, route
            assert answer.headers.get("location") != "/login" or route == "GET /", route
        elif role == "anyone" and not is_api:
            assert (answer.status_code, answer.headers["location"]) == (303, "/login"), route
        else:
            assert answer.status_code == (401 if role == "anyone" else 403), route
        assert "default-src 'none'" in answer.headers["content-security-policy"]


def test_a_customer_reaches_nothing_of_another(portal):
    portal.covered()
    mill, aggregator = portal.user("mill"), portal.user("aggregator")
    before, csrf = aggregator.json("GET", "/requests/1/calls"), mill.proof("/account")
    for route in (each for each in ALLOWED if "{call}" in each and "withdraw" not in each):
        theirs, nobodys = send(mill, route, csrf, call=2), send(mill, route, csrf, call=99)
        assert (theirs.status_code, theirs.text) == (404, nobodys.text)
    assert aggregator.json("GET", "/requests/1/calls") == before
    portal.user("dairy").json("POST", "/calls/2/decline")
    seen = "".join(send(mill, route, csrf).text for route in ALLOWED if route.startswith("GET"))
    assert "41.25" in seen
    assert not re.search(r"(?i)dairy|quarry|57\.75|83\.5", seen)


def test_the_operator_sees_no_customers_price(portal):
    portal.offered()
    operator = portal.user("operator")
    seen = "".join(send(operator, route, "").text for route in ALLOWED if route.startswith("GET"))
    assert "dairy" in seen
    assert not re.search(r"(?<![\d\"])(41\.25|57\.75|83\.5)", seen)


def test_a_form_needs_its_own_token_and_origin(portal):
    mill, dairy = portal.user("mill"), portal.user("dairy")
    users = {"customer": mill, **{role: portal.user(role) for role in STAFF.split()}}
    foreign = dairy.proof("/account")
    for route in (each for each in ALLOWED if each.startswith("POST") and "/api/" not in each):
        user = users[ALLOWED[route].split()[-1]]
        path = route.split()[1].format(call=1, request=1, customer=3)
        for data in ({}, {"csrf": foreign}, {"csrf": "ñ"}):
            assert user.http.post(path, data=data).status_code == 403, route
    own = {"csrf": mill.proof("/account")}
    elsewhere = {"Origin": "http://elsewhere.invalid"}
    assert mill.http.post("/logout", data=own, headers=elsewhere).status_code == 403
    assert mill.http.get("/api/v1/terms").status_code == 401  # a cookie alone opens no API
    assert mill.http.post("/logout", data=own, headers={"Origin": portal.url}).status_code == 303


def test_logins_expire_when_idle_and_at_last_in_any_case(portal):
    idle, busy = portal.user("mill"), portal.user("dairy")
    for step in range(1, 15):
        portal.ahead = step * 3000
        assert busy.api("GET", "/terms").status_code == 200
        if step == 2:
            assert idle.http.get("/calls").headers["location"] == "/login?done=expired"
    portal.ahead = 12 * 3600 + 1
    assert busy.api("GET", "/terms").status_code == 401


def test_signing_out_and_new_passwords_end_logins(portal):
    first, second, third = (portal.user("mill") for _ in range(3))
    third.api("POST", "/logout")
    assert third.api("GET", "/terms").status_code == 401
    change = {"current_password": "not this one", "new_password": "contraseña nueva y larga"}
    assert first.api("POST", "/password", **change).status_code == 422
    first.api("POST", "/password", **change | {"current_password": PASSWORD})
    assert [user.api("GET", "/terms").status_code for user in (first, second)] == [200, 401]
    portal.user(" MILL ", "contrasen\u0303a nueva y larga")
    accounts.reset_password(portal.site, "mill", None)
    assert first.api("GET", "/terms").status_code == 401
    again = first.api("POST", "/login", username="mill", password=change["new_password"])
    assert again.status_code == 401


@pytest.mark.parametrize("username", ["mill", "nobody"])
def test_wrong_passwords_are_limited_alike_for_any_name(portal, username):
    user = portal.user()
    tries = [user.submit("/login", username=username, password="wrong") for _ in range(6)]
    assert [each.status_code for each in tries] == [401] * 5 + [429]
    right = user.api("POST", "/login", username=username, password=PASSWORD)
    assert (right.status_code, right.headers["retry-after"]) == (429, "900")
    trail = portal.user("aggregator").json("GET", "/audit")
    failed = [entry["subject"] for entry in trail if entry["action"] == "login_failed"]
    assert failed == ["mill" if username == "mill" else None] * 5
    portal.ahead = 901
    later = user.api("POST", "/login", username=username, password=PASSWORD)
    assert later.status_code == (200 if username == "mill" else 401)


def test_registering_is_limited_and_gives_no_other_role(portal):
    user, new = portal.user(), {"name": "Inn", "password": PASSWORD}
    assert user.api("POST", "/register", username="x1", role="operator", **new).status_code == 422
    assert user.api("POST", "/register", username="operator", **new).status_code == 409
    made = [user.api("POST", "/register", username=f"inn{n}", **new) for n in range(20)]
    assert [each.status_code for each in made] == [200] * 19 + [429]


def test_no_secret_is_stored_and_the_trail_only_grows(portal):
    mill = portal.user("mill")
    with closing(sqlite3.connect(portal.site.store.path)) as database:
        everything = "\n".join(database.iterdump())
        with pytest.raises(sqlite3.IntegrityError, match="only grows"):
            database.execute("DELETE FROM audit")
    assert "$argon2id$" in everything
    for secret in ("own password", mill.token, mill.http.cookies["minga_login"]):
        assert secret not in everything
    assert portal.site.store.path.stat().st_mode & 0o077 == 0


def test_it_answers_under_its_own_names_with_secure_cookies(tmp_path):
    with Portal(tmp_path, "https://portal.example.org") as portal:
        http = portal.user().http
        assert http.get("/login", headers={"Host": "elsewhere.invalid"}).status_code == 421
        cookie = http.get("/login", headers={"Host": "portal.example.org"}).headers["set-cookie"]
        assert {"HttpOnly", "Secure", "SameSite=lax"} <= set(cookie.split("; "))
        assert http.post("/login", content=b"x" * 70_000).status_code == 413
