"""How the network's process is metered."""

import time

from minga.network.process import NetworkJob
from minga_agent.trading.trader import Trader
from minga_broker.core import Core
from minga_broker.metrics.meter import Meter, Metering
from minga_broker.metrics.network import NetworkMeter


def network_metering(job: NetworkJob) -> Metering:
    rules = job.config.public.rules

    def meter_for(core: Core) -> Meter:
        if not isinstance(core, Trader):
            return Meter("plan")

        def neighbours() -> tuple[str, ...]:
            return core.membership.neighbours_at(time.time())

        meter = NetworkMeter(neighbours(), rules.market.patience, rules.power_unit, rules.currency)
        meter.neighbours = neighbours
        return meter

    return Metering("network", job.market.grid, meter_for)
