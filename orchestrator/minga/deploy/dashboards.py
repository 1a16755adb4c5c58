"""The five dashboards. They hold nothing of any one scenario."""

from grafana_foundation_sdk.models.dashboard import DynamicConfigValue

from minga.deploy.network_dashboard import network_rows
from minga.deploy.panels import DEVICE, WHO, Rows, alarm, board, figure, lines, states, steps
from minga.deploy.plan_dashboard import plan_rows

_UP_OR_DOWN = [("down", "red"), ("up", "green")]


def dashboards() -> dict[str, str]:
    """Each one's JSON, by name."""
    pages = {"market": _market(), "plan": plan_rows(), "grid": _grid(), "health": _health()}
    pages["network"] = network_rows()
    return {name: board(name, rows) for name, rows in pages.items()}


def _market() -> Rows:
    outcome = " + ".join(
        f'{value} * max by (participant) (minga_market_outcome{{$in, outcome="{word}"}})'
        for value, word in ((1, "partial"), (2, "cleared"))
    )
    price = "avg by (unit) (minga_market_price{$in})"
    unserved = "sum(minga_market_unserved_watts{$in})"
    trades = "minga_market_trade_watts{$in}"
    rounds = "max(minga_market_rounds{$in})"
    seconds = "minga_market_negotiation_seconds{$in}"
    verdicts = "sum by (status) (minga_market_trades_total{$in}) / 2"
    return [
        [
            figure(
                "Price", "The mean of the participants' prices.", {"{{unit}}": price}, decimals=4
            ),
            figure(
                "Traded", "All trades of the latest interval.", {"": f"sum({trades})"}, "watt", 2
            ),
            figure("Rounds", "Of the latest negotiation.", {"": rounds}),
            alarm("Unserved", "Demand that the market could not serve.", unserved, "watt"),
        ],
        [
            steps(
                "Price",
                "Each participant's. It shows when it is agreed, before its interval starts.",
                {"{{participant}}, {{unit}}": "minga_market_price{$in}"},
            ),
            steps(
                "Dispatch",
                "Agreed set-points. Injection is positive.",
                {DEVICE: "minga_market_dispatch_watts{$in}"},
                "watt",
            ),
        ],
        [
            steps("Trades", "From seller to buyer.", {"{{seller}} → {{buyer}}": trades}, "watt"),
            states(
                "Outcomes",
                "Cleared among all, partial without someone, or held at the earlier set-points.",
                {WHO: outcome},
                [("held", "red"), ("partial", "orange"), ("cleared", "green")],
            ),
        ],
        [
            steps("Rounds", "Of each negotiation.", {"rounds": rounds}).min(0),
            steps("Time to agree", "From opening to outcome.", {WHO: seconds}, "s").min(0),
            steps(
                "Trades by verdict",
                "Since the participants started. Both sides count each trade, so this is half.",
                {"{{status}}": verdicts},
            ),
        ],
    ]


def _extreme(pick: str, metric: str) -> str:
    """Zoomed out, a point stands for many scrapes, and must keep the extreme of them all."""
    return f"{pick}({pick}_over_time({metric}{{$in}}[$__interval]) or {metric}{{$in}})"


def _grid() -> Rows:
    now = "max(minga_grid_frequency_hertz{$in})"
    low, high = "minga_grid_lowest_frequency_hertz", "minga_grid_highest_frequency_hertz"
    hertz = "suffix: Hz"
    frequency = lines(
        "Frequency",
        "The band runs from the lowest to the highest of all the plant's samples between scrapes.",
        {"highest": _extreme("max", high), "lowest": _extreme("min", low), "at scrape": now},
        hertz,
    )
    band = {"custom.fillBelowTo": "lowest", "custom.fillOpacity": 20}
    frequency.override_by_name("highest", [DynamicConfigValue(*each) for each in band.items()])
    in_range = "Of all samples in the time range."
    return [
        [
            figure("Frequency", "At the latest scrape.", {"": now}, hertz, 3),
            figure(
                "Lowest", in_range, {"": f"min(min_over_time({low}{{$in}}[$__range]))"}, hertz, 3
            ),
            figure(
                "Highest", in_range, {"": f"max(max_over_time({high}{{$in}}[$__range]))"}, hertz, 3
            ),
            alarm(
                "Shed", "Demand cut by load shedding.", "sum(minga_grid_shed_watts{$in})", "watt"
            ),
        ],
        [frequency.decimals(2)],
        [
            lines(
                "Device powers",
                "As the plant measures them. Injection is positive.",
                {DEVICE: "minga_grid_power_watts{$in}"},
                "watt",
            ),
            lines(
                "Away from the set-points",
                "Measured less agreed power: disturbances, and the control that answers them.",
                {DEVICE: "minga_grid_power_watts{$in} - minga_grid_set_point_watts{$in}"},
                "watt",
            ),
        ],
        [
            steps(
                "State of charge",
                "At the end of the interval last agreed. Only batteries with a capacity have one.",
                {DEVICE: "minga_market_state_of_charge_ratio{$in}"},
                "percentunit",
            )
            .min(0)
            .max(1),
            lines(
                "Curtailment",
                "What PV could give, less what it gives.",
                {DEVICE: "minga_grid_curtailed_watts{$in}"},
                "watt",
            ).min(0),
        ],
    ]


def _rate(metric: str, by: str = "") -> str:
    return f"sum{f' by ({by})' if by else ''} (rate({metric}{{$in}}[$__rate_interval]))"


def _books_and_inputs() -> Rows:
    recorder = {
        "heard": "max(minga_recorder_up{$in})",
        "ledger": "min(minga_recorder_ledger_ok{$in})",
    }
    dropped = 'minga_bus_messages_total{$in, fate=~"forged|unsealed|repeated|stale"}'
    return [
        [
            states(
                "Journals",
                "Whether each is whole and can be written.",
                {WHO: "minga_journal_ok{$in}"},
                [("in trouble", "red"), ("sound", "green")],
            ),
            states(
                "Recorder",
                "Whether any participant hears it, and whether it can write to its ledger.",
                recorder,
                [("no", "red"), ("yes", "green")],
            ),
        ],
        [
            steps(
                "Trades not billed",
                "The ledger's disputed and rejected trades. `minga report` lists them.",
                {"{{status}}": "minga_recorder_unbilled_trades{$in}"},
            ).min(0),
            steps(
                "Dropped messages",
                "That failed the check of their seal, since each start.",
                {"{{fate}}": f"sum by (fate) ({dropped})"},
            ).min(0),
            steps(
                "Stale profiles",
                "Devices whose forecasts or prices have run out, or soon will.",
                {"{{participant}}, {{state}}": "minga_profiles_stale{$in}"},
            ).min(0),
        ],
    ]


def _health() -> Rows:
    peers = "max by (peer) (minga_peer_up{$in})"
    memory = "process_resident_memory_bytes and on (instance) minga_process_info{$in}"
    node = "{{node}}, {{bus}} bus"
    expiry = "min(minga_bus_certificate_expiry_timestamp_seconds{$in}) - time()"
    return [
        [
            alarm("Peers lost", "That no neighbour hears.", f"sum(1 - {peers})"),
            alarm("Processes down", "That do not answer a scrape.", 'sum(1 - up{job="minga"})'),
            alarm(
                "Alerts firing",
                "See Prometheus.",
                'count(ALERTS{alertstate="firing"}) or vector(0)',
            ),
            figure("Certificates last", "Until a broker's expires.", {"": expiry}, "dtdurations"),
        ],
        [
            states("Peers", "Whether any neighbour hears it.", {"{{peer}}": peers}, _UP_OR_DOWN),
            states("Connections", "To a broker.", {node: "minga_bus_connected{$in}"}, _UP_OR_DOWN),
        ],
        *_books_and_inputs(),
        [
            steps("Reconnects", "Since each start.", {node: "minga_bus_reconnects_total{$in}"}).min(
                0
            ),
            steps(
                "Rejected messages",
                "Unreadable, absurd or from a stranger, since each start.",
                {"{{node}}": "minga_rejected_messages_total{$in}"},
            ).min(0),
            lines(
                "Plant overruns",
                "A second: samples computed late, and commands that came too late to use.",
                {
                    "overruns": _rate("minga_plant_overruns_total"),
                    "late commands": _rate("minga_plant_late_commands_total"),
                },
            ).min(0),
        ],
        [
            lines(
                "Messages",
                "A second, of all processes.",
                {"{{fate}}, {{bus}} bus": _rate("minga_bus_messages_total", "bus, fate")},
            ).min(0),
            steps(
                "Problems", "`minga status` words them.", {"{{node}}": "minga_problems{$in}"}
            ).min(0),
            lines(
                "Memory",
                "Resident, of each process.",
                {"{{instance}}": memory},
                "bytes",
            ).min(0),
        ],
    ]
