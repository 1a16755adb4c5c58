# Your devices, as a scenario writes one participant's. Nobody else is sent this file.
# A running agent reloads it when it is saved. `minga agent DIR --check` finds any faults.
format: 1
devices:
  genset:
    type: generator
    max: 1000
    marginal_cost: 0.2
    cost_slope: 0.001
    machine:
      rating: 1000
      inertia: 6s
      governor: {model: degov1}
