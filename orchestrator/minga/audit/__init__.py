"""The audit of a market run: its gap to the central optimum, and what it does to the network.

`reading` gives results that can be audited, and `stored` keeps the scenario beside the ledger.
`gap` needs no extra, and `network` needs `dispatch`. Under `market.network`, `network_gap` and
`lifting` set a `sampling` of the intervals against their `optima`. `alternatives` sets the
`recorded` run beside its baselines and the `central` plan that is kept for it.
"""
