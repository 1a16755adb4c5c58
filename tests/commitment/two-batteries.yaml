# A made-up island.
power_unit: kW
market: {interval: 1h}
reserve: {load_share: 0.1, pv_share: 0.25}
participants:
  utility:
    devices:
      set0:
        type: generator
        fuel: diesel
        max: 475.0
        min: 143.0
        marginal_cost: 0.279
        fixed_cost: 13.9
        commitment:
          start_cost: 14.3
          min_up: 2h
          min_down: 1h
          initial: {running: true}
      set1:
        type: generator
        fuel: diesel
        max: 230.0
        min: 69.1
        marginal_cost: 0.279
        fixed_cost: 5.27
        commitment:
          start_cost: 6.91
          min_up: 1h
          min_down: 1h
          initial: {running: false}
      set2:
        type: generator
        fuel: diesel
        max: 341.0
        min: 102.0
        marginal_cost: 0.296
        fixed_cost: 12.9
        commitment:
          start_cost: 10.2
          min_up: 2h
          min_down: 1h
          initial: {running: false}
  hotel:
    devices:
      set:
        type: generator
        fuel: diesel
        max: 322.0
        min: 96.6
        marginal_cost: 0.231
        fixed_cost: 19.1
        commitment:
          start_cost: 9.66
          min_up: 2h
          min_down: 1h
          initial: {running: false}
      rooms:
        type: load
        power: [79.7, 80.7, 81.3, 82.9, 81.9, 85.1, 80.0, 88.0, 97.6, 100.0, 107.0, 102.0, 103.0, 97.0, 94.8, 93.2, 95.9,
          120.0, 151.0, 171.0, 154.0, 117.0, 97.3, 79.7]
      bank: {type: battery, max_charge: 61.9, max_discharge: 61.9, capacity: 218.0, soc_min: 0.1, efficiency: 0.9, valuation: 0.25,
        elasticity: 619.0}
  coop:
    devices:
      pv:
        type: pv
        rating: 1040.0
        available: [0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 129.0, 285.0, 624.0, 674.0, 838.0, 704.0, 1010.0, 843.0, 815.0, 607.0, 287.0,
          101.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0]
        benefit: 1.04
      bank: {type: battery, max_charge: 188.0, max_discharge: 188.0, capacity: 588.0, soc_min: 0.1, efficiency: 0.9, valuation: 0.25,
        elasticity: 1880.0}
  town:
    devices:
      homes:
        type: load
        power: [319.0, 323.0, 325.0, 332.0, 328.0, 340.0, 320.0, 352.0, 390.0, 402.0, 428.0, 407.0, 413.0, 388.0, 379.0, 373.0,
          384.0, 481.0, 604.0, 684.0, 617.0, 468.0, 389.0, 319.0]
