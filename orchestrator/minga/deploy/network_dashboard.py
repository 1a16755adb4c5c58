"""The dashboard of the wires: loading, voltages, losses, prices by part and binding limits."""

from minga.deploy.panels import WHO, Rows, alarm, figure, states, steps

_LOADING, _VOLTAGE = "minga_network_line_loading_ratio{$in}", "minga_network_voltage_ratio{$in}"
_LOSSES, _PER_UNIT = "minga_network_losses_watts{$in}", "suffix: pu"
_LIMIT = "{{kind}} {{element}}, {{side}}"
_NONE_BINDS = "No limit has bound"


def network_rows() -> Rows:
    shedding = "count(minga_network_limit_shed_participants{$in} > 0) or 0 * sum(" + _LOSSES + ")"
    return [
        [
            figure("Fullest line", "Of its limit.", {"": f"max({_LOADING})"}, "percentunit", 1),
            figure("Lowest voltage", "Of any bus.", {"": f"min({_VOLTAGE})"}, _PER_UNIT, 3),
            figure("Highest voltage", "Of any bus.", {"": f"max({_VOLTAGE})"}, _PER_UNIT, 3),
            alarm("Limits that shed load", "`minga status` names them.", shedding),
        ],
        [
            steps(
                "Loading",
                "Of each line and transformer that has a limit, as agreed. It is not measured.",
                {"{{line}}": _LOADING},
                "percentunit",
            ).min(0),
            steps("Voltage", "As agreed. It is not measured.", {"{{bus}}": _VOLTAGE}, _PER_UNIT),
            steps(
                "Flows and losses",
                "Into each line at its `from` end.",
                {"{{line}}": "minga_network_line_power_watts{$in}", "losses": f"sum({_LOSSES})"},
                "watt",
            ),
        ],
        *_prices(),
        *_limits(),
    ]


def _prices() -> Rows:
    def part(name: str) -> dict[str, str]:
        return {"{{participant}}, {{unit}}": f'minga_market_price_part{{$in, part="{name}"}}'}

    nodal = "sum by (bus, unit) (minga_network_price_part{$in})"
    return [
        [
            steps("Price by bus", "Energy, losses and congestion.", {"{{bus}}, {{unit}}": nodal}),
            steps("Price of losses", "Each participant's, on top of energy.", part("losses")),
            steps("Price of congestion", "What binding limits add to it.", part("congestion")),
        ]
    ]


def _limits() -> Rows:
    binding, broken = "minga_network_limit_binding{$in}", "minga_network_limit_broken{$in}"
    shedding = "(minga_network_limit_shed_participants{$in} > bool 0)"
    return [
        [
            states(
                "Limits",
                "Each that has bound since the network's process started.",
                {_LIMIT: f"clamp_max({binding} + {shedding} + 2 * {broken}, 3)"},
                [("free", "green"), ("binds", "orange"), ("sheds", "red"), ("broken", "purple")],
            ).no_value(_NONE_BINDS),
            steps(
                "Worth of a wider limit",
                "What one unit more of each limit would save in an hour.",
                {_LIMIT + ", {{unit}}": "minga_network_limit_shadow_price{$in}"},
            ).no_value(_NONE_BINDS),
            states(
                "Agreement with the network",
                "Without a new one, a participant keeps within the last.",
                {WHO: "minga_market_network_kept{$in}"},
                [("new", "green"), ("kept", "orange")],
            ),
        ]
    ]
