"""The public call that gives a scenario's baselines."""

import os
from collections.abc import Callable

from minga.baselines.accounts import Schedule, account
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
    bare, follow = site.diesel_only(), _rule_for(site)
    return Baselines(
        account("load following", site, follow(site)),
        account("diesel only", site, follow(bare)) if bare else None,
    )


def _rule_for(site: Site) -> Callable[[Site], Schedule]:
    """Where the market is on the network, so are they. Only then is scipy loaded."""
    if site.scenario.market.network is None:
        return follow_load
    from minga.baselines.on_network import NetworkFollower
    from minga.cases.over_time import device_wires
    from minga.opf.studies import explained

    if (wires := device_wires(site.scenario, site.intervals)) is None:
        return follow_load

    def follow(own: Site) -> Schedule:
        with explained(wires.case, wires.model):
            return NetworkFollower(own, wires).run()

    return follow
