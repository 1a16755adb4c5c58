"""The public call that gives a scenario's baselines."""

import os

from minga.baselines.accounts import account
from minga.baselines.following import follow_load
from minga.baselines.site import Site
from minga.results.alternative_rows import Baselines
from minga.scenario import Scenario, load_scenario


def simulate_baselines(scenario: Scenario | str | os.PathLike[str]) -> Baselines:
    """What load following and diesel only cost and burn, on the real demand and weather.

    `scenario` is a `Scenario`, a file or a bundled example's name. It needs no extra.
    """
    loaded = scenario if isinstance(scenario, Scenario) else load_scenario(scenario)
    return baselines_of(Site.of(loaded, range(loaded.intervals)))


def baselines_of(site: Site) -> Baselines:
    bare = site.diesel_only()
    return Baselines(
        account("load following", site, follow_load(site)),
        account("diesel only", site, follow_load(bare)) if bare else None,
    )
