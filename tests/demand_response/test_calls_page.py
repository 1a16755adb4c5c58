"""What a customer has to do and by when, and who is who."""

from demand_response.portals import Portal
from minga.portal import workflow


def test_calls_for_one_hour_are_added_up(tmp_path):
    (tmp_path / "programme.yaml").write_text("timezone: America/Bogota\nanswer_notice: 2h\n")
    with Portal(tmp_path) as portal:
        for role in ("operator", "aggregator"):
            portal.add(role, role)
        portal.add("hotel", manageable=217, hours=[21], price=10)
        portal.add("data-centre", manageable=500, hours=[20, 21], price=20)
        portal.covered(h20=5, h21=467)
        centre, aggregator = portal.user("data-centre"), portal.user("aggregator")
        due = f"{portal.tomorrow.day} Sep 2025, 18:00 (UTC-05)"
        assert f"{due}." in centre.read("/calls").partition("Answer by")[2]
        assert due in aggregator.read("/requests/1")

        centre.json("POST", "/calls/2/accept")
        workflow.answer(portal.site, portal.actors["hotel"], 1, "declined")
        assert "21–22 467 250 9 340 Total 472 kWh 255 kWh 9 440" in centre.read("/calls")
        portal.ahead = portal.site.instant(portal.tomorrow, 19) - portal.site.now()
        centre, aggregator = portal.user("data-centre"), portal.user("aggregator")
        assert "Your answer was due by" in centre.read("/calls")
        assert "El plazo para responder venció" in aggregator.read("/requests/1?lang=es")

        centre.json("POST", "/calls/3/accept")
        page = centre.read("/calls?lang=es")
        assert "Sus 2 llamados sumados" in page
        assert "21–22 467 9 340" in page
        assert "plazo" not in page
        assert "21–22 467" in centre.read("/calls?before=3")
        assert "467" not in portal.user("hotel").read("/calls")

        revision = aggregator.json("GET", "/requests/1")["revision"]
        aggregator.json("POST", "/requests/1/offer", revision=revision)
        operator = portal.user("operator")
        assert "Example Data-Centre data-centre · 20:00–22:00 9 467" in operator.read("/requests/1")
        assert "Example Hotel hotel Call declined" in operator.read("/audit")
        assert "Hotel" not in centre.read("/audit")
