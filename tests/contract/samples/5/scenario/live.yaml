# Made up. The price is 0.3 in even intervals and 0.4 in odd ones.
format: 1
name: Río Claro live
power_unit: kW
currency: USD
market: {interval: 5s, live: {lead: 5s, patience: 2s}}
participants:
  utility:
    devices:
      genset:
        type: generator
        max: 1000
        marginal_cost: 0.2
        cost_slope: 0.001
        machine: {rating: 1000, inertia: 6s, governor: {model: degov1}}
  village:
    devices:
      homes: {type: load, power: [120, 230]}
      roofs: {type: pv, rating: 50, benefit: 5, available: 20}
      battery: {type: battery, max_charge: 40, max_discharge: 40, capacity: 200, valuation: 0.3, elasticity: 100}
plant:
  frequency: 60
  sample: 50ms
  law: droop
