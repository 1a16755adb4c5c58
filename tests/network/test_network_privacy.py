"""All that the network hears in a run that plans ahead. Its deployed test covers sealed traffic."""

import math

import minga
from minga_broker.core import NETWORK
from minga_broker.runtime.local import Router
from support.valley import assert_no_device_shows, disclosed, valley

CELLS = {"type": "battery", "max_charge": 7.3119, "max_discharge": 8.1713, "capacity": 11.937}


def test_a_plan_tells_it_no_cost_no_limit_and_no_trade_but_its_own(tmp_path, monkeypatch):
    fields = valley("mill", interval="1h", live={}, lookahead="2h")
    del fields["plant"]
    town = fields["participants"]["town"]
    own = {"homes": {"type": "load", "power": [31.773, 62.419]}, "cells": CELLS}
    fields["participants"]["town"] = town | {"devices": town["devices"] | own}
    heard, sort = {}, Router._sort

    def overhear(router, sender, envelopes, inboxes):
        for receiver, message in envelopes:
            for core in router.readers(sender, receiver, message):
                heard.setdefault(core.name, []).append(message)
        sort(router, sender, envelopes, inboxes)

    monkeypatch.setattr(Router, "_sort", overhear)
    results = minga.run(minga.parse_scenario(fields), tmp_path, in_process=True)

    messages = heard[NETWORK]
    kinds = {it.kind for it in messages} - {"presence", "missing", "closed", "plan_missing"}
    assert kinds == {"network_hello", "network", "confirm", "plan_offer", "plan_wires"}
    terms = [it.terms for it in messages if it.kind in ("plan_offer", "plan_wires") and it.terms]
    assert terms
    assert not any(it.offer or it.summand or it.roster for it in terms)
    assert all(math.log2(it.size).is_integer() for it in terms if it.size)
    assert_no_device_shows(fields, messages)

    others = {it.power for it in results.trades if it.buyer != NETWORK}
    assert not disclosed(others, messages, within=1e-12)
    assert disclosed(others, heard["town"], within=1e-12)  # so the search can find them
