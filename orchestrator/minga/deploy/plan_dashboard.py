"""The dashboard of the plan ahead, and of plan against outcome."""

from minga.deploy.panels import DEVICE, WHO, Rows, alarm, bars, figure, states, steps

_OF_GENERATORS = "and on (participant, device) minga_market_unit_on{$in}"


def plan_rows() -> Rows:
    status = " + ".join(
        f'{value} * max by (participant) (minga_plan_status{{$in, status="{word}"}})'
        for value, word in ((1, "kept"), (2, "current"))
    )
    age, seconds = "max(minga_plan_age_seconds{$in})", "max(minga_plan_negotiation_seconds{$in})"
    failed = 'max(increase(minga_plan_attempts_total{$in, result="failed"}[$__range]))'
    ahead = "+00 is the interval last agreed. Each later bar is twice as far ahead as the last."
    return [
        [
            figure("Age of the plan", "Since it was agreed.", {"": age}, "dtdurations"),
            figure("Rounds to plan", "Of the newest plan.", {"": "max(minga_plan_rounds{$in})"}),
            figure("Time to plan", "Of the newest plan.", {"": seconds}, "s", 1),
            alarm("Failed plans", "In the time range. `minga status` says why.", failed),
        ],
        [
            bars(
                "Generators' power, intervals ahead",
                f"Planned, of all generators. {ahead}",
                {"+{{ahead}}": f"sum by (ahead) (minga_plan_power_watts{{$in}} {_OF_GENERATORS})"},
                "watt",
            ),
            bars(
                "Charge, intervals ahead",
                f"Planned, as the mean of the batteries. {ahead}",
                {"+{{ahead}}": "avg by (ahead) (minga_plan_state_of_charge_ratio{$in})"},
                "percentunit",
            ).max(1),
            bars(
                "Next starts and stops",
                "How long until each generator is switched, where the plan switches it.",
                {DEVICE + " {{to}}": "minga_plan_next_switch_seconds{$in}"},
                "dtdurations",
            ).no_value("None in the plan"),
        ],
        [
            states(
                "Status of the plan",
                "The plan is current, or is kept since no newer one was agreed, or there is none.",
                {WHO: status},
                [("none", "red"), ("kept", "orange"), ("current", "green")],
            ),
            states(
                "Which generators run",
                "In the interval last agreed.",
                {DEVICE: "minga_market_unit_on{$in}"},
                [("off", "gray"), ("on", "green")],
            ),
        ],
        *_plan_against_outcome(),
    ]


def _plan_against_outcome() -> Rows:
    planned = f'minga_plan_power_watts{{$in, ahead="00"}} {_OF_GENERATORS}'
    dispatch = f"minga_market_dispatch_watts{{$in}} {_OF_GENERATORS}"
    charge = {
        f"{DEVICE}, planned": 'minga_plan_state_of_charge_ratio{$in, ahead="00"}',
        f"{DEVICE}, agreed": "minga_market_state_of_charge_ratio{$in}",
    }
    price = "avg by (direction, unit) (minga_market_reserve_price{$in})"
    return [
        [
            steps(
                "Generators against the plan",
                "The plan's power, and the set-point that the interval market agreed.",
                {f"{DEVICE}, planned": planned, f"{DEVICE}, agreed": dispatch},
                "watt",
            ).min(0),
            steps("Charge against the plan", "At each interval's end.", charge, "percentunit")
            .min(0)
            .max(1),
        ],
        [
            steps(
                "Away from the plan",
                "Metered less planned power. With no plant, the set-point stands for the meter.",
                {DEVICE: "minga_plan_deviation_watts{$in}"},
                "watt",
            ),
            steps(
                "Reserve held",
                "What the set-points leave free, up to each device's part in the plan.",
                {"{{direction}}": "sum by (direction) (minga_market_reserve_watts{$in})"},
                "watt",
            ).min(0),
            steps(
                "Price of reserve",
                "In the plan. It is 0 while there is enough to spare, and nobody is billed for it.",
                {"{{direction}}, {{unit}}": price},
            ).min(0),
        ],
    ]
