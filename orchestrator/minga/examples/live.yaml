# Puerto Carreño for live operation: intervals of 20 s, so that there is something to watch.
format: 1
name: Puerto Carreño live
power_unit: MW
currency: USD
market:
  interval: 20s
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
  law: damped
