"""The network as the market sees it: participants' net powers on the wires, and their limits.

`model`, `response`, `linear` and `state` need numpy and scipy. The rest needs the extra `dispatch`.
"""
