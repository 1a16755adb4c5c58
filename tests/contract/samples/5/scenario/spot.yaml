# Made up. After an hour the south lacks 30 kW, and buys it from the north.
format: 1
name: Two microgrids
power_unit: kW
currency: USD
market: {mechanism: spot, interval: 1h}
participants:
  north:
    devices:
      plant: {type: generator, max: 100, marginal_cost: 0.2, cost_slope: 0.001}
      load: {type: load, power: 20}
    spot: {cost_high: 0.4, cost_low: 0.1}
  south:
    devices:
      plant: {type: generator, max: 50, marginal_cost: 0.3, cost_slope: 0.001}
      load: {type: load, power: 40}
events:
  - {at: 1h, device: south.load, change: 40}
