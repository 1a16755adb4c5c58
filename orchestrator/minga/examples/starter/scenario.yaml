# yaml-language-server: $schema=scenario.schema.json
#
# A small isolated grid to start from. All of its data is made up: put in your own.
#
#   minga check scenario.yaml                lists every fault, with its line
#   minga run scenario.yaml --out results    negotiates, runs the study, writes a report
#
# Write powers as positive numbers, demand too. In the results, injection is positive.
format: 1
name: My grid
power_unit: kW              # W, kW or MW, for every power here and in profiles.csv
currency: USD               # so prices are in USD/kWh

market:
  interval: 1h              # durations carry a unit: ms, s, min, h or d
  lookahead: 24h            # the owners plan storage, reserve and which diesels run this far ahead
  price_floor: 0            # a surplus that nobody wants is free; nobody is paid to take it
  make_whole: true          # prices pay for no start or idling, so customers cover such losses
  # start: 2025-03-01 06:00 # when interval 0 starts; the files' first time if absent
  # price_cap: 5            # the price at which all load is shed; derived if absent
  # fee: 0.002              # charged to each side for each kWh traded
  # graph: [[utility, village], [utility, ice-plant]]   # who may trade; everyone if absent

# horizon: 4h               # how much of the files to use; all of them if absent

# Most files need no settings. Where one is in doubt, `minga check` names the setting.
# files:
#   profiles.csv: {timezone: America/Bogota, unit: kWh, gaps: linear}

# Devices may also come from a table, one in each row, with the columns participant, device,
# type and the fields below. A cell that is no number names a column of the profiles.
# participant_tables:
#   - {file: participants.xlsx, profiles: profiles.csv}

# Spare power that every plan keeps in hand, for a load that grows or a cloud.
reserve: {load_share: 0.1, pv_share: 0.25}

# Each participant is one owner. It runs as its own process and is handed only its own devices.
participants:
  utility:
    devices:
      large:
        type: generator
        min: 100
        max: 350
        fuel_curve: {25%: 31, 50%: 51, 75%: 72, 100%: 94}   # litres an hour, from its datasheet
        fuel_price: 1.10        # of a litre
        commitment:             # with this section, a plan may stop and start it
          {start_cost: 10, min_up: 2h, min_down: 1h, initial: {running: true}}
        machine: {rating: 400, inertia: 1.5s, governor: {model: degov1}}   # for frequency studies
      small:
        type: generator
        min: 45
        max: 150
        fuel_curve: {25%: 14, 50%: 23, 75%: 32, 100%: 42}
        fuel_price: 1.10
        commitment: {start_cost: 4, min_up: 1h, min_down: 1h}
        machine: {rating: 180, inertia: 1.5s, governor: {model: degov1}}

  village:
    devices:
      load:
        type: load
        # A value that changes by interval is a list, as in [120, 160, 180], or a column of a
        # CSV file or an xlsx workbook. A file's step need not be the market's.
        power: {file: profiles.csv, column: demand}
      pv:
        type: pv
        rating: 300
        available: {file: profiles.csv, column: sun}
      battery:
        type: battery
        max_charge: 120
        max_discharge: 120
        capacity: 360           # kWh
        soc: 0.5                # half full at the start
        soc_min: 0.1
        efficiency: 0.9         # of a round trip
        grid_forming: {droop: 0.02}   # it holds the frequency, so every diesel may stop

  ice-plant:
    devices:
      freezers:
        type: flexible_load
        max: 80
        marginal_value: 0.40    # the most it pays for the first kW
        value_slope: 0.003      # fall of that value for each kW

# Remove this section to run the market alone.
plant:
  frequency: 60                 # Hz
  laws: [none, droop, damped]   # each study is replayed under each; there is also price
  studies:
    load-drop:
      interval: 2               # starts from this interval's dispatch; intervals count from 0
      duration: 10s
      events:
        - {at: 1s, device: village.load, change: -60}
