"""From a request to its decision, also with second clicks and several people at once."""

import threading
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import pytest

import minga
from demand_response.portals import TERMS, Portal, hourly, text_of, with_network
from minga.demand_response import apply_offer
from minga.portal import covering


def at_once(*acts):
    gate = threading.Barrier(len(acts))
    with ThreadPoolExecutor(len(acts)) as pool:
        return list(pool.map(lambda act: (gate.wait(), act())[1], acts))


def calls(aggregator, hour=18):
    found = aggregator.json("GET", "/requests/1/calls")
    return [(call["username"], call["reduction"][hour], call["status"]) for call in found]


def test_a_decline_is_covered_anew_and_no_standing_call_changes(portal):
    portal.covered()
    aggregator, dairy = portal.user("aggregator"), portal.user("dairy")
    assert calls(aggregator) == [("mill", 100, "pending"), ("dairy", 50, "pending")]
    dairy.json("POST", "/calls/2/accept")
    portal.user("mill").json("POST", "/calls/1/decline")
    assert calls(aggregator) == [
        *[("mill", 100, "declined"), ("dairy", 50, "accepted")],
        *[("dairy", 50, "pending"), ("quarry", 50, "pending")],
    ]
    assert "on top of your earlier call" in dairy.read("/calls")
    request = aggregator.json("GET", "/requests/1")
    assert request["cost"] == 100 * 57.75 + 50 * 83.5 + 2 * 7
    assert request["shortfall"] == hourly()


def test_what_cannot_be_covered_is_named_until_someone_joins(portal):
    portal.covered(h18=250, h3=10)
    aggregator = portal.user("aggregator")
    aggregator.json("POST", "/calls/3/withdraw")
    assert "fall short: 03:00–04:00, 18:00–19:00" in aggregator.read("/requests/1")
    portal.add("bakery", hours=[3, 18])
    assert aggregator.json("POST", "/requests/1/cover")["shortfall"] == hourly()


def test_max_calls_holds_across_covers(portal):
    portal.add("bakery", price=1, max_calls=1)
    portal.covered(h18=150, h19=60)
    portal.user("mill").json("POST", "/calls/1/decline")
    made = portal.user("bakery").json("GET", "/calls")
    assert [call["reduction"] for call in made] == [hourly(h18=100)]


def test_only_admitted_customers_are_called_and_calls_keep_their_prices(portal):
    mill = portal.user("mill")
    assert mill.json("PUT", "/terms", **TERMS | {"price": 1})["status"] == "active"
    assert mill.json("PUT", "/terms", **TERMS | {"installed": 9000})["status"] == "waiting"
    portal.covered()
    dairy = portal.user("dairy")
    dairy.json("PUT", "/terms", **TERMS | {"price": 99})
    assert mill.json("GET", "/calls") == []
    assert dairy.json("POST", "/calls/1/accept")["payment"] == 5775


def test_an_admission_is_of_the_terms_that_were_seen(portal):
    portal.user("mill").json("PUT", "/terms", **TERMS | {"installed": 9000})
    answer = portal.user("aggregator").submit("/customers/3", revision=2, status="active", load="x")
    assert answer.status_code == 409
    assert 'value="x"' in answer.text
    assert "9 000 kW" in text_of(answer)


def test_an_offer_needs_every_answer_and_the_revision_that_was_seen(portal):
    portal.covered()
    aggregator, operator = portal.user("aggregator"), portal.user("operator")
    seen = aggregator.json("GET", "/requests/1")["revision"]
    send = partial(aggregator.api, "POST", "/requests/1/offer", revision=seen)
    assert send().json()["error"] == "unanswered"
    portal.user("mill").json("POST", "/calls/1/accept")
    portal.user("dairy").json("POST", "/calls/2/accept")
    assert send().json()["error"] == "changed"
    assert operator.json("GET", "/requests/1")["cost"] is None
    assert operator.api("POST", "/requests/1/accept").status_code == 409
    assert send(revision=seen + 2).json()["status"] == "offered"
    assert operator.api("POST", "/requests/1/cancel").status_code == 409


@pytest.mark.parametrize("ending", ["cancel", "reject"])
def test_a_request_that_ends_voids_its_calls_and_frees_its_day(portal, ending):
    (portal.covered if ending == "cancel" else portal.offered)()
    operator, mill = portal.user("operator"), portal.user("mill")
    another = {"day": str(portal.tomorrow), "request": hourly(h1=1)}
    assert "already has a request" in operator.api("POST", "/requests", **another).text
    assert operator.submit(f"/requests/1/{ending}").status_code == 303
    assert "Not needed" in mill.read("/calls")
    assert mill.api("POST", "/calls/1/decline").status_code == 409
    assert operator.json("POST", "/requests", **another)["id"] == 2


def test_nothing_is_agreed_for_a_day_that_is_over(portal):
    portal.covered()
    portal.ahead = 2 * 86400
    assert portal.user("mill").api("POST", "/calls/1/accept").json()["error"] == "day_over"
    late = {"day": str(portal.tomorrow), "request": hourly(h1=1)}
    assert "day" in portal.user("operator").api("POST", "/requests", **late).json()["fields"]


def test_every_form_may_be_sent_twice_at_once(portal):
    operator, aggregator = portal.user("operator"), portal.user("aggregator")

    def twice(user, path, **fields):
        send = partial(user.http.post, path, data={"csrf": user.proof(path)} | fields)
        assert [answer.status_code for answer in at_once(send, send)] == [303, 303], path

    secret = "several plain words"
    twice(portal.user(), "/register", username="inn", name="Inn", password=secret, again=secret)
    twice(operator, "/requests/new", day=str(portal.tomorrow), **{"hour.18": "150"})
    twice(aggregator, "/requests/1/cover")
    twice(portal.user("dairy"), "/calls/2/decline")
    twice(portal.user("mill"), "/calls/1/accept")
    twice(portal.user("quarry"), "/calls/3/accept")
    twice(
        aggregator, "/requests/1/offer", revision=aggregator.json("GET", "/requests/1")["revision"]
    )
    twice(operator, "/requests/1/accept")
    lines = operator.json("GET", "/requests/1/offer")["customers"]
    assert [(each["customer"], each["reduction"][18]) for each in lines] == [
        ("mill", 100),
        ("quarry", 50),
    ]
    done = [entry["action"] for entry in operator.json("GET", "/audit") if entry["request"]]
    assert [action for action in reversed(done) if action != "cover_asked"] == [
        *("requested", "covered", "call_declined", "covered"),
        *("call_accepted", "call_accepted", "offered", "accepted"),
    ]


def test_people_who_act_at_once_leave_an_exact_cover(portal):
    for number in range(5):
        portal.add(f"shop{number}", price=90 + number)
    portal.covered(h18=300)
    aggregator = portal.user("aggregator")
    mill, dairy, quarry = map(portal.user, ("mill", "dairy", "quarry"))
    *_, accepted, withdrawn = at_once(
        partial(mill.api, "POST", "/calls/1/decline"),
        partial(dairy.api, "POST", "/calls/2/decline"),
        partial(aggregator.api, "POST", "/requests/1/cover"),
        partial(quarry.api, "POST", "/calls/3/accept"),
        partial(aggregator.api, "POST", "/calls/3/withdraw"),
    )
    assert {accepted.status_code, withdrawn.status_code} == {200, 409}
    standing = [call for call in calls(aggregator) if call[2] in ("pending", "accepted")]
    first = ["quarry"] if accepted.status_code == 200 else []
    assert [call[0] for call in standing] == [*first, "shop0", "shop1", "shop2"][:3]
    assert [call[1] for call in standing] == [100] * 3


def test_of_two_operators_who_decide_at_once_one_wins(portal):
    portal.offered()
    portal.add("deputy", "operator")
    first, second = portal.user("operator"), portal.user("deputy")
    answers = at_once(
        partial(first.api, "POST", "/requests/1/accept"),
        partial(second.api, "POST", "/requests/1/reject"),
    )
    won, lost = sorted(answers, key=lambda answer: answer.status_code)
    assert (won.status_code, lost.status_code) == (200, 409)
    assert first.json("GET", "/requests/1/offer")["status"] == won.json()["status"]


def test_terms_that_change_during_a_search_make_it_start_again(portal, monkeypatch):
    mill, search = portal.user("mill"), covering.cheapest_cover

    def interrupted(*given):
        mill.json("PUT", "/terms", **TERMS | {"manageable": 20})
        return search(*given)

    monkeypatch.setattr(covering, "cheapest_cover", interrupted)
    portal.covered()
    assert ("mill", 20, "pending") in calls(portal.user("aggregator"))


def test_a_breach_is_accepted_only_knowingly_and_the_offer_then_lowers_loads(tmp_path):
    with Portal(with_network(tmp_path, max_voltage=1.0)) as portal:
        portal.staffed().offered()
        operator, file = portal.user("operator"), tmp_path / "offer.json"
        grid = minga.load_scenario(tmp_path / "grid.yaml")
        assert "or further out: " in operator.read("/requests/1?bus=9")
        refused = operator.submit("/requests/1/accept", note="Taps <b>moved</b>")
        assert refused.status_code == 422
        assert "Taps &lt;b&gt;moved" in refused.text
        assert operator.http.get("/requests/1/offer.json").status_code == 409
        file.write_text(operator.api("GET", "/requests/1/offer").text)
        with pytest.raises(minga.InputError, match="has not accepted"):
            apply_offer(grid, file)
        check = operator.json("GET", "/requests/1/voltages")
        operator.json("POST", "/requests/1/accept", despite_voltages=True)
        assert operator.json("GET", "/requests/1/voltages") == check
        file.write_bytes(operator.http.get("/requests/1/offer.json").content)
    load = apply_offer(grid, file).participants["load9"].devices["load"]
    assert load.power[18:20] == pytest.approx([2.95 - 0.15, 2.95])
