# A village on a weak 400 V feeder. All of its data is made up.
# At noon the solar field, at the far end, would lift the voltage over its limit. In the evening the
# upper village wants more than the thin river crossing can carry, so its battery must charge first.
#
#   powerhouse - square - bridge ===== upper - clinic - terrace - field
#                 |   \      (crossing)  |
#               mill  lower            spring
format: 1
name: Village feeder
power_unit: kW
currency: USD
market: {interval: 1h, lookahead: 24h, network: ac, price_floor: 0}
network:
  min_voltage: 0.94
  max_voltage: 1.06
  power_factor: 0.95
  buses:
    powerhouse: {kv: 0.4, voltage: 1.03, slack: true}
    square: {}
    mill: {}
    lower: {}
    bridge: {}
    upper: {}
    spring: {}
    clinic: {}
    terrace: {}
    field: {}
  lines:                    # aluminium, from 95 mm² down to the crossing, of 16 mm² and fused
    - {from: powerhouse, to: square, km: 0.08, r_ohm_per_km: 0.32, x_ohm_per_km: 0.08, max_amperes: 215}
    - {from: square, to: mill, km: 0.12, r_ohm_per_km: 0.868, x_ohm_per_km: 0.086, max_amperes: 110}
    - {from: square, to: lower, km: 0.2, r_ohm_per_km: 0.641, x_ohm_per_km: 0.084, max_amperes: 135}
    - {from: square, to: bridge, km: 0.1, r_ohm_per_km: 0.443, x_ohm_per_km: 0.08, max_amperes: 170}
    - {from: bridge, to: upper, name: crossing,
       km: 0.06, r_ohm_per_km: 1.91, x_ohm_per_km: 0.09, max_amperes: 55}
    - {from: upper, to: spring, km: 0.15, r_ohm_per_km: 1.2, x_ohm_per_km: 0.09, max_amperes: 90}
    - {from: upper, to: clinic, km: 0.08, r_ohm_per_km: 0.443, x_ohm_per_km: 0.08, max_amperes: 170}
    - {from: clinic, to: terrace, km: 0.12, r_ohm_per_km: 0.443, x_ohm_per_km: 0.08, max_amperes: 170}
    - {from: terrace, to: field, km: 0.15, r_ohm_per_km: 0.443, x_ohm_per_km: 0.08, max_amperes: 170}
  devices:
    miller.mill: {power_factor: 0.85}
    water.pump: {power_factor: 0.85}
participants:
  utility:
    bus: powerhouse
    devices:
      genset:               # it holds the voltage, so it never stops
        type: generator
        min: 15
        max: 100
        fuel: diesel
        fuel_curve: {25%: 9, 50%: 15, 75%: 21.5, 100%: 28.5}  # litres an hour
        fuel_price: 1.3
        commitment: {must_run: true, initial: {running: true}}
  miller:
    bus: mill
    devices:
      mill:
        type: load
        power: [0, 0, 0, 0, 0, 0, 0, 6, 14, 16, 16, 16, 10, 16, 16, 14, 8, 0, 0, 0, 0, 0, 0, 0]
  lower-village:
    bus: lower
    devices:
      homes:
        type: load
        power: [11, 10, 10, 10, 11, 15, 19, 18, 17, 17, 18, 20,
                21, 20, 18, 17, 18, 22, 29, 31, 29, 24, 17, 13]
  upper-village:
    bus: upper
    devices:
      homes:
        type: load
        power: [12, 11, 11, 11, 12, 17, 22, 18, 13, 12, 12, 14,
                15, 14, 12, 13, 17, 29, 46, 52, 48, 36, 22, 15]
  water:
    bus: spring
    devices:
      pump: {type: shiftable_load, max: 7, energy: 28}
  clinic:
    bus: clinic
    devices:
      wards:
        type: load
        power: [3, 3, 3, 3, 3, 3, 4, 5, 6, 6, 6, 6, 6, 6, 6, 6, 5, 5, 5, 5, 4, 4, 3, 3]
      battery:
        type: battery
        max_charge: 25
        max_discharge: 25
        capacity: 90
        soc: 0.2
        soc_min: 0.1
        soc_max: 0.95
        efficiency: 0.9
        wear_cost: 0.04
  cooperative:
    bus: field
    devices:
      panels:
        type: pv
        rating: 100
        irradiance: [0, 0, 0, 0, 0, 0, 60, 250, 500, 710, 860, 940,  # W/m²
                     960, 900, 780, 590, 350, 110, 0, 0, 0, 0, 0, 0]
