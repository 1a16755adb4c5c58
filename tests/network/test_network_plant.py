"""The plant draws the losses that a networked market has bought, so the two agree."""

import pytest

import minga
from minga.launch.run_config import make_run_config
from minga_broker.messages.field import SetPoints
from minga_plant.grid import Grid
from support.valley import valley


def test_a_study_starts_in_balance_and_a_delivery_has_no_imbalance(tmp_path):
    fields = valley("mill", interval="1h", live={})
    saws = {"type": "load", "power": [24, 24], "actual": [24, 30]}
    fields["participants"]["mill"] = {"bus": "river", "devices": {"saws": saws}}
    fields["plant"] |= {"studies": {"calm": {"duration": "5s"}}, "laws": ["droop"]}
    results = minga.run(minga.parse_scenario(fields), tmp_path, in_process=True)

    agreed = {(it.interval, it.device): it.power for it in results.dispatch}
    metered = {(it.interval, it.device): it.power for it in results.delivery}
    losses = sum(power for (interval, _), power in agreed.items() if interval == 0)
    assert losses > 1
    assert metered[0, "diesel"] == pytest.approx(agreed[0, "diesel"], abs=1e-2)
    assert metered[1, "diesel"] == pytest.approx(agreed[1, "diesel"] + 6, abs=1e-2)
    (study,) = results.studies
    assert (study.failure, study.peak_deviation) == (None, pytest.approx(0, abs=1e-6))


def grid_of(fields, losses):
    config = make_run_config(minga.parse_scenario(fields), live=True).plant
    grid = Grid(config)
    grid.dispatch("utility", SetPoints(0, 0.0, {"diesel": 52.0}, {}))
    grid.dispatch("town", SetPoints(0, 0.0, {"homes": -50.0}, {}, losses=losses))
    for _ in range(20):
        grid.advance()
    return grid, config


def test_a_site_that_leaves_takes_its_part_of_the_losses_with_it():
    grid, config = grid_of(valley(), losses=2.0)
    assert sum(grid.powers().values()) == pytest.approx(2.0)
    grid.follow_roster(
        config.model_copy(update={"equipment": {"utility": config.equipment["utility"]}})
    )
    assert sum(grid.powers().values()) == pytest.approx(0.0)


def test_without_a_network_no_site_can_make_the_plant_draw_losses():
    grid, _ = grid_of(valley(network=None), losses=2.0)
    assert sum(grid.powers().values()) == pytest.approx(0.0)
