# A day of three microgrids under the spot mechanism, in which mr3 loses 160 kW after hour 10 and
# 120 kW more after hour 12, as in the published case. That case's load curves are lost: these
# hourly curves are made up, and so are the generators' costs and the sizes of mr1 and mr2.
format: 1
name: Three microgrids for a day
power_unit: kW
currency: USD
market: {mechanism: spot, interval: 1h}
participants:
  mr1:  # homes
    devices:
      plant: {type: generator, max: 600, marginal_cost: 0.22, cost_slope: 0.0002}
      load:
        type: load
        power: [150, 135, 125, 120, 125, 150, 200, 240, 230, 210, 205, 215,
                230, 225, 210, 210, 230, 280, 340, 380, 370, 320, 250, 185]
    spot: {usable: 0.85, losses: 0.015, cost_high: 0.40, cost_low: 0.10}
  mr2:  # workshops
    devices:
      plant: {type: generator, max: 850, marginal_cost: 0.20, cost_slope: 0.0002}
      load:
        type: load
        power: [300, 290, 285, 285, 295, 330, 410, 500, 560, 585, 595, 590,
                540, 560, 590, 580, 550, 500, 450, 420, 390, 360, 335, 315]
    spot: {usable: 0.85, losses: 0.015, cost_high: 0.38, cost_low: 0.15}
  mr3:  # shops and homes
    devices:
      plant: {type: generator, max: 600, marginal_cost: 0.32, cost_slope: 0.0003}
      load:
        type: load
        power: [210, 195, 185, 185, 190, 215, 265, 320, 365, 390, 405, 420,
                425, 415, 400, 395, 400, 420, 445, 440, 400, 340, 280, 235]
    spot: {usable: 0.85, losses: 0.015, cost_high: 0.60, cost_low: 0.12}
events:
  - {at: 10h, device: mr3.plant, change: -160}
  - {at: 12h, device: mr3.plant, change: -120}
