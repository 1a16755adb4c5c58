# Made up. In odd intervals the line is full, and the village's own set makes up the rest.
format: 1
name: Río Claro network
power_unit: kW
currency: USD
market: {interval: 5s, network: ac, live: {lead: 5s, patience: 2s}}
network:
  base_power: 1000
  buses:
    plant: {slack: true, voltage: 1.0}
    village: {}
  lines:
    - {from: plant, to: village, r: 0.1, x: 0.1, max_power: 150}
participants:
  utility:
    bus: plant
    devices:
      genset:
        type: generator
        max: 1000
        marginal_cost: 0.2
        cost_slope: 0.001
        machine: {rating: 1000, inertia: 6s, governor: {model: degov1}}
  village:
    bus: village
    devices:
      homes: {type: load, power: [120, 230]}
      spare: {type: generator, max: 100, marginal_cost: 0.5, cost_slope: 0.001}
plant:
  frequency: 60
  sample: 50ms
  law: droop
