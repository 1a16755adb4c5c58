# Puerto Carreño for the dashboards: a made-up day that passes in 10 minutes, in intervals of 10 s.
# The batteries are small and their valuations near the mean price, so that they are seen to cycle.
format: 1
name: Puerto Carreño cluster
power_unit: MW
currency: USD
market:
  interval: 10s
  network: ac
network:                    # made up: 13.2 kV, with a trunk to mg1 and a spur to each of the others
  power_factor: 0.95
  buses:
    station: {kv: 13.2, slack: true, voltage: 1.02}
    centre: {}
    north: {}
    port: {}
  lines:
    - {from: station, to: centre, km: 3, r_ohm_per_km: 0.27, x_ohm_per_km: 0.38, max_amperes: 230}
    - {from: centre, to: north, km: 2, r_ohm_per_km: 0.85, x_ohm_per_km: 0.42, max_amperes: 100}
    - {from: centre, to: port, km: 4, r_ohm_per_km: 0.85, x_ohm_per_km: 0.42, max_amperes: 100}
participants:
  biomass:
    bus: station
    devices:
      steam:
        type: generator
        max: 5.5
        marginal_cost: 0.2
        cost_slope: 0.04
        machine: {rating: 5.5, inertia: 4s, governor: {model: ieeeg1}}
  mg1:
    bus: centre
    devices:
      load: &load
        type: load
        power: [
          1.107, 1.086, 1.066, 1.045, 1.024, 1.003, 0.983, 0.964, 0.945, 0.928, 0.912, 0.898, 0.885,
          0.874, 0.865, 0.858, 0.853, 0.851, 0.85, 0.852, 0.856, 0.861, 0.87, 0.88, 0.891, 0.905,
          0.92, 0.937, 0.955, 0.974, 0.993, 1.014, 1.034, 1.055, 1.076, 1.097, 1.117, 1.136, 1.155,
          1.172, 1.188, 1.202, 1.215, 1.226, 1.235, 1.242, 1.247, 1.249, 1.25, 1.248, 1.244, 1.239,
          1.23, 1.22, 1.209, 1.195, 1.18, 1.163, 1.145, 1.126]
      pv: &pv
        type: pv
        rating: 0.3
        benefit: 0.3
        gain: 1.5
        available: [
          0.1, 0.101, 0.102, 0.105, 0.109, 0.113, 0.119, 0.126, 0.133, 0.141, 0.15, 0.159, 0.169,
          0.179, 0.19, 0.2, 0.21, 0.221, 0.231, 0.241, 0.25, 0.259, 0.267, 0.274, 0.281, 0.287,
          0.291, 0.295, 0.298, 0.299, 0.3, 0.299, 0.298, 0.295, 0.291, 0.287, 0.281, 0.274, 0.267,
          0.259, 0.25, 0.241, 0.231, 0.221, 0.21, 0.2, 0.19, 0.179, 0.169, 0.159, 0.15, 0.141,
          0.133, 0.126, 0.119, 0.113, 0.109, 0.105, 0.102, 0.101]
      battery: {type: battery, max_charge: 0.2, max_discharge: 0.2, capacity: 0.015,
                valuation: 0.3, elasticity: 3, gain: 3.5}
  mg2:
    bus: north
    devices:
      load: *load
      pv: *pv
      battery: {type: battery, max_charge: 0.2, max_discharge: 0.2, capacity: 0.015,
                valuation: 0.302, elasticity: 3, gain: 3.5}
  mg3:
    bus: port
    devices:
      load: *load
      pv: *pv
      battery: {type: battery, max_charge: 0.2, max_discharge: 0.2, capacity: 0.015,
                valuation: 0.304, elasticity: 3, gain: 3.5}
plant:
  frequency: 60
  sample: 10ms
  law: damped
