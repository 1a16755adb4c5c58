"""Every metric. All carry the label `grid`, and docs/monitoring.md lists their other labels."""

from minga_broker.metrics.meter import Metric

INFO = Metric("minga_process_info", "The kind of process and its release. Always 1.")
HEALTHY = Metric("minga_process_healthy", "Whether /health answers 200.")
PROBLEMS = Metric("minga_problems", "Problems that `minga status` would list.")
REJECTED = Metric("minga_rejected_messages_total", "Messages refused as unreadable or absurd.")

CONNECTED = Metric("minga_bus_connected", "Whether a broker of the bus is in use.")
RECONNECTS = Metric("minga_bus_reconnects_total", "Connections after the first.")
MESSAGES = Metric("minga_bus_messages_total", "Messages sent, unsent, received, or dropped.")
EXPIRY = Metric(
    "minga_bus_certificate_expiry_timestamp_seconds", "When the broker's certificate expires."
)

PEER_UP = Metric("minga_peer_up", "Whether a neighbour was heard within the patience.")
INTERVALS = Metric("minga_market_intervals_total", "Intervals ended, by outcome.")
OUTCOME = Metric("minga_market_outcome", "1 for the latest interval's outcome, 0 for the others.")
PRICE = Metric("minga_market_price", "The participant's price in the latest interval.")
PRICE_PART = Metric("minga_market_price_part", "That price's energy, losses and congestion.")
KEPT = Metric("minga_market_network_kept", "Whether it only kept within an earlier agreement.")
ROUNDS = Metric("minga_market_rounds", "Rounds of the latest negotiation.")
SECONDS = Metric("minga_market_negotiation_seconds", "Duration of the latest negotiation.")
DISPATCH = Metric("minga_market_dispatch_watts", "A device's set-point. Injection is positive.")
UNSERVED = Metric("minga_market_unserved_watts", "Demand that the latest interval did not serve.")
SOC = Metric(
    "minga_market_state_of_charge_ratio", "A battery's charge at the latest interval's end."
)
TRADE = Metric("minga_market_trade_watts", "Power sold in the latest interval.")
TRADES = Metric("minga_market_trades_total", "The participant's trades, by verdict.")
UNIT_ON = Metric("minga_market_unit_on", "Whether a generator runs in the latest interval.")
RESERVE = Metric("minga_market_reserve_watts", "The reserve that a device holds in it.")
RESERVE_PRICE = Metric("minga_market_reserve_price", "The plan's price of reserve in it.")
FAILED_WRITES = Metric("minga_journal_failed_writes_total", "Entries that the disk refused.")
JOURNAL_OK = Metric("minga_journal_ok", "Whether the journal is whole and can be written.")
RECORDER_UP = Metric("minga_recorder_up", "Whether the recorder answers this participant.")
RELOADS = Metric("minga_reloads_total", "Changes to the owner's files, taken or refused.")
RELOAD_REFUSED = Metric("minga_reload_refused", "Whether the owner's files stand refused.")
PROFILES = Metric("minga_profiles_stale", "Devices whose dated profiles are stale, or ending.")

PLAN_STATUS = Metric("minga_plan_status", "1 for the plan's status in the latest interval.")
PLANS = Metric("minga_plan_attempts_total", "Plans made, and attempts that failed.")
PLAN_AGE = Metric("minga_plan_age_seconds", "How long ago the newest plan was made.")
PLAN_ROUNDS = Metric("minga_plan_rounds", "Rounds that the newest plan took.")
PLAN_SECONDS = Metric("minga_plan_negotiation_seconds", "Time that the newest plan took.")
PLAN_POWER = Metric("minga_plan_power_watts", "A device's planned power, some intervals ahead.")
PLAN_SOC = Metric("minga_plan_state_of_charge_ratio", "A battery's planned charge, likewise.")
PLAN_DEVIATION = Metric("minga_plan_deviation_watts", "A device's actual less its planned power.")
NEXT_SWITCH = Metric("minga_plan_next_switch_seconds", "Time until a generator starts or stops.")

DEVICE_STATE = Metric("minga_equipment_state", "1 for a real device's state, 0 for the others.")
DEVICE_MODE = Metric("minga_equipment_mode", "1 for watch, control, fallback or meter.")
DEVICE_LAW = Metric("minga_equipment_law", "1 for where its frequency law runs.")
DEVICE_PROBLEM = Metric("minga_equipment_problem", "Whether `minga status` lists a problem of it.")
DEVICE_POWER = Metric("minga_equipment_power_watts", "Its power as read. Injection is positive.")
DEVICE_FREQUENCY = Metric("minga_equipment_frequency_hertz", "The frequency that it reads.")
DEVICE_SOC = Metric("minga_equipment_state_of_charge_ratio", "A battery's charge as read.")
DEVICE_DELAY = Metric("minga_equipment_loop_delay_seconds", "From a reading to an order's effect.")
DEVICE_WRITES = Metric("minga_equipment_writes_total", "Write requests sent to it.")
DEVICE_FAILURES = Metric("minga_equipment_failed_orders_total", "Orders that it did not take.")
FAILED_STARTS = Metric("minga_equipment_failed_starts_total", "Starts that failed.")

LOSSES = Metric("minga_network_losses_watts", "The losses that the network bought.")
LINE_POWER = Metric("minga_network_line_power_watts", "The power into a line at its `from` end.")
LOADING = Metric("minga_network_line_loading_ratio", "A line's loading. Its limit is 1.")
VOLTAGE = Metric("minga_network_voltage_ratio", "A bus's voltage, per unit.")
NODAL_PRICE = Metric("minga_network_price_part", "A bus's price of energy, losses and congestion.")
BINDING = Metric("minga_network_limit_binding", "Whether a limit binds in the latest interval.")
SHADOW_PRICE = Metric("minga_network_limit_shadow_price", "What one unit more of it would save.")
HELD_BACK = Metric("minga_network_limit_shed_participants", "Those whose demand a limit sheds.")
BROKEN = Metric("minga_network_limit_broken", "Whether no dispatch could keep a limit.")

NOMINAL = Metric("minga_grid_nominal_frequency_hertz", "The nominal frequency.")
FREQUENCY = Metric("minga_grid_frequency_hertz", "The frequency at the latest tick.")
LOWEST = Metric("minga_grid_lowest_frequency_hertz", "The lowest since this scraper's last scrape.")
HIGHEST = Metric(
    "minga_grid_highest_frequency_hertz", "The highest since this scraper's last scrape."
)
POWER = Metric("minga_grid_power_watts", "A device's measured power. Injection is positive.")
SET_POINT = Metric("minga_grid_set_point_watts", "A device's set-point in the running interval.")
CURTAILED = Metric("minga_grid_curtailed_watts", "What PV could give, less what it gives.")
SHED = Metric("minga_grid_shed_watts", "Demand that under-frequency load shedding holds off.")
BLACKOUT = Metric("minga_grid_blackout", "Whether the grid has gone dark.")
UNSERVED_ENERGY = Metric(
    "minga_grid_unserved_joules_total", "Demand lost to load shedding and blackouts."
)
TICKS = Metric("minga_plant_ticks_total", "Ticks that the plant has published.")
OVERRUNS = Metric("minga_plant_overruns_total", "Samples that the plant computed late.")
LATE_COMMANDS = Metric("minga_plant_late_commands_total", "Commands dropped as stale.")

ENTRIES = Metric("minga_recorder_entries_total", "Journal entries heard, repeats included.")
REPLAYS = Metric("minga_recorder_replays_total", "Requests for entries that were missed.")
LEDGER_OK = Metric("minga_recorder_ledger_ok", "Whether the ledger can be written.")
UNBILLED = Metric("minga_recorder_unbilled_trades", "The ledger's disputed and rejected trades.")
RECORDED = Metric("minga_recorder_intervals", "Intervals that the ledger holds from everyone.")
