# Puerto Carreño, Colombia, simplified: one biomass plant and three microgrids.
# The same grid as puerto-carreno.yaml, with one short study.
format: 1
name: Puerto Carreño
power_unit: MW
currency: USD
market:
  interval: 15min
  relaxed: {alpha: 0.01, beta: 0.03, decay: 0, eta: 0.005, delta: 1, price_tolerance: 0.0001,
            power_tolerance: 0.0001, virtual_cost_slope: 0.052, virtual_marginal_cost: 0.5}
participants:
  biomass:
    devices:
      steam:
        type: generator
        max: 5.5
        marginal_cost: 0.2
        cost_slope: 0.04
        machine: {rating: 5.5, inertia: 4s, governor: {model: ieeeg1}}
  mg1:
    devices:
      load: {type: load, power: [0.8, 1.0, 1.3]}
      pv: {type: pv, rating: 0.3, benefit: 0.3, gain: 1.5}
      battery: {type: battery, max_charge: 0.2, max_discharge: 0.2, valuation: 0.26, elasticity: 3, gain: 3.5}
  mg2:
    devices:
      load: {type: load, power: [0.8, 1.0, 1.3]}
      pv: {type: pv, rating: 0.3, benefit: 0.3, gain: 1.5}
      battery: {type: battery, max_charge: 0.2, max_discharge: 0.2, valuation: 0.30, elasticity: 3, gain: 3.5}
  mg3:
    devices:
      load: {type: load, power: [0.8, 1.0, 1.3]}
      pv: {type: pv, rating: 0.3, benefit: 0.3, gain: 1.5}
      battery: {type: battery, max_charge: 0.2, max_discharge: 0.2, valuation: 0.36, elasticity: 3, gain: 3.5}
plant:
  frequency: 60
  sample: 10ms
  laws: [none, droop, price, damped]
  studies:
    load-drop: {interval: 2, duration: 10s, events: [{at: 1s, device: mg3.load, change: -1.0}]}
