"""The demand-response portal, where customers, the aggregator and the grid operator meet.

`accounts`, `customers`, `workflow` and `covering` hold every rule and know nothing of HTTP. Each
of their acts is one transaction of the `store`, together with its line of the `audit` trail.
`web` puts pages and a JSON API over them.
"""
