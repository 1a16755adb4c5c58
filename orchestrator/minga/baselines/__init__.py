"""What a site would do without a market or a plan: diesel only, and load following.

`site` holds what really happened, `generators` chooses which run, `following` goes through the
intervals, and `accounts` prices any way of running the site by one rule. Under `market.network`,
`on_network` adds the losses to that, and `relief` keeps the limits.
"""

from minga.baselines.study import simulate_baselines

__all__ = ["simulate_baselines"]
