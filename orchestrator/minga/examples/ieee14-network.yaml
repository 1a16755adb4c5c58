# The IEEE 14-bus test system: a part of the American Electric Power grid in February 1962.
# The network, loads and set-points are the public data of the University of Washington's Power
# Systems Test Case Archive. That data has no costs, power limits, voltage limits or line ratings:
# the generators are those of the example `ieee14`, and the voltage limits are made up.
format: 1
name: IEEE 14 with its network
power_unit: MW
currency: USD
market: {interval: 1h}
network:
  base_power: 100
  min_voltage: 0.94
  max_voltage: 1.1
  buses:
    1: {voltage: 1.06, min_voltage: 0.94, max_voltage: 1.1, slack: true}
    2: {voltage: 1.045, min_voltage: 0.94, max_voltage: 1.1}
    3: {voltage: 1.01, min_voltage: 0.94, max_voltage: 1.1}
    4: {}
    5: {}
    6: {voltage: 1.07, min_voltage: 0.94, max_voltage: 1.1}
    7: {}
    8: {voltage: 1.09, min_voltage: 0.94, max_voltage: 1.1}
    9: {shunt_reactive: 19}
    10: {}
    11: {}
    12: {}
    13: {}
    14: {}
  lines:
    - {from: 1, to: 2, r: 0.01938, x: 0.05917, b: 0.0528}
    - {from: 1, to: 5, r: 0.05403, x: 0.22304, b: 0.0492}
    - {from: 2, to: 3, r: 0.04699, x: 0.19797, b: 0.0438}
    - {from: 2, to: 4, r: 0.05811, x: 0.17632, b: 0.034}
    - {from: 2, to: 5, r: 0.05695, x: 0.17388, b: 0.0346}
    - {from: 3, to: 4, r: 0.06701, x: 0.17103, b: 0.0128}
    - {from: 4, to: 5, r: 0.01335, x: 0.04211}
    - {from: 4, to: 7, x: 0.20912, tap: 0.978}
    - {from: 4, to: 9, x: 0.55618, tap: 0.969}
    - {from: 5, to: 6, x: 0.25202, tap: 0.932}
    - {from: 6, to: 11, r: 0.09498, x: 0.1989}
    - {from: 6, to: 12, r: 0.12291, x: 0.25581}
    - {from: 6, to: 13, r: 0.06615, x: 0.13027}
    - {from: 7, to: 8, x: 0.17615}
    - {from: 7, to: 9, x: 0.11001}
    - {from: 9, to: 10, r: 0.03181, x: 0.0845}
    - {from: 9, to: 14, r: 0.12711, x: 0.27038}
    - {from: 10, to: 11, r: 0.08205, x: 0.19207}
    - {from: 12, to: 13, r: 0.22092, x: 0.19988}
    - {from: 13, to: 14, r: 0.17093, x: 0.34802}
  devices:
    gen2.unit: {power: 40, min_reactive: -40, max_reactive: 50}
    gen3.unit: {power: 0, min_reactive: 0, max_reactive: 40}
    gen6.unit: {power: 0, min_reactive: -6, max_reactive: 24}
    gen8.unit: {power: 0, min_reactive: -6, max_reactive: 24}
    load2.load: {reactive: 12.7}
    load3.load: {reactive: 19}
    load4.load: {reactive: -3.9}
    load5.load: {reactive: 1.6}
    load6.load: {reactive: 7.5}
    load9.load: {reactive: 16.6}
    load10.load: {reactive: 5.8}
    load11.load: {reactive: 1.8}
    load12.load: {reactive: 1.6}
    load13.load: {reactive: 5.8}
    load14.load: {reactive: 5}
participants:
  gen1: {bus: 1, devices: {unit: {type: generator, max: 332.4, marginal_cost: 1, cost_slope: 0.09}}}
  gen2: {bus: 2, devices: {unit: {type: generator, max: 140, marginal_cost: 2, cost_slope: 0.08}}}
  gen3: {bus: 3, devices: {unit: {type: generator, max: 100, marginal_cost: 3, cost_slope: 0.06}}}
  gen6: {bus: 6, devices: {unit: {type: generator, max: 100, marginal_cost: 4, cost_slope: 0.07}}}
  gen8: {bus: 8, devices: {unit: {type: generator, max: 100, marginal_cost: 4, cost_slope: 0.06}}}
  load2: {bus: 2, devices: {load: {type: load, power: 21.7}}}
  load3: {bus: 3, devices: {load: {type: load, power: 94.2}}}
  load4: {bus: 4, devices: {load: {type: load, power: 47.8}}}
  load5: {bus: 5, devices: {load: {type: load, power: 7.6}}}
  load6: {bus: 6, devices: {load: {type: load, power: 11.2}}}
  load9: {bus: 9, devices: {load: {type: load, power: 29.5}}}
  load10: {bus: 10, devices: {load: {type: load, power: 9}}}
  load11: {bus: 11, devices: {load: {type: load, power: 3.5}}}
  load12: {bus: 12, devices: {load: {type: load, power: 6.1}}}
  load13: {bus: 13, devices: {load: {type: load, power: 13.5}}}
  load14: {bus: 14, devices: {load: {type: load, power: 14.9}}}
