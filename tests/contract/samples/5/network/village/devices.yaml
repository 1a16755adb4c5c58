# Your devices, as a scenario writes one participant's. Nobody else is sent this file.
# A running agent reloads it when it is saved. `minga agent DIR --check` finds any faults.
format: 1
devices:
  homes:
    type: load
    power: {file: profiles.csv, column: homes.power}
  spare: {type: generator, max: 100, marginal_cost: 0.5, cost_slope: 0.001}
