"""Minga: peer-to-peer markets and frequency control for isolated grids.

    import minga

    results = minga.run("puerto-carreno", in_process=True)
    print(results.intervals[0].price)

The names below are the public API. Submodules and the `minga_*` packages are internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from minga.lazy import first_use

if TYPE_CHECKING:
    from minga.api import run
    from minga.audit.reading import read_results
    from minga.baselines import simulate_baselines
    from minga.commitment import (
        CommitmentPlan,
        Outage,
        PlannedDevice,
        PlannedInterval,
        follow_plan,
        read_plan,
        solve_commitment,
    )
    from minga.demand_response import (
        BusVoltage,
        CallRow,
        CustomerRow,
        HourRow,
        Offer,
        Reduction,
        VoltageCheck,
        apply_offer,
        solve_reduction,
    )
    from minga.errors import InputError, MingaError, RunError
    from minga.opf import (
        BusResult,
        DeviceResult,
        Limit,
        LineResult,
        Money,
        OperatingPoint,
        convert_case,
        solve_dispatch,
        solve_power_flow,
    )
    from minga.report.writing import write_results
    from minga.results import (
        Action,
        Alternatives,
        Audit,
        AuditedInterval,
        Baselines,
        BindingLimit,
        BusState,
        Comparison,
        Convergence,
        Delivery,
        Dispatch,
        Gap,
        GeneratorRun,
        GridReading,
        Interval,
        LimitCost,
        LineState,
        LoggedEvent,
        Metering,
        MeterReading,
        MicrogridState,
        Move,
        NegotiatedPlan,
        NetworkCharge,
        NetworkInterval,
        NodalPrice,
        Operation,
        OwnCosts,
        PlannedDispatch,
        Results,
        RunInfo,
        Sample,
        SavedInterval,
        Savings,
        Source,
        Statement,
        StudyResult,
        Trace,
        Trade,
        Violation,
        Window,
    )
    from minga.scenario import (
        PV,
        Battery,
        DumpLoad,
        Fault,
        FlexibleLoad,
        Generator,
        GridTie,
        Hydro,
        Load,
        Participant,
        Scenario,
        ScenarioError,
        ShiftableLoad,
        Wind,
        example_names,
        example_path,
        load_scenario,
        parse_scenario,
    )
    from minga.scenario.synthetic import synthetic_market
    from minga_agent.market.settings import LiveTiming, Market, Mesh, RelaxedGains
    from minga_agent.market.spot_terms import SpotEvent, SpotTerms
    from minga_model.commitment import Commitment, InitialState, Reserve
    from minga_model.connection import Connection
    from minga_model.control import ControlSettings
    from minga_model.dynamics.inverters import GridForming
    from minga_model.dynamics.machine import Machine
    from minga_plant.settings import Event, PlantSettings, Study

__all__ = [
    "PV",
    "Action",
    "Alternatives",
    "Audit",
    "AuditedInterval",
    "Baselines",
    "Battery",
    "BindingLimit",
    "BusResult",
    "BusState",
    "BusVoltage",
    "CallRow",
    "Commitment",
    "CommitmentPlan",
    "Comparison",
    "Connection",
    "ControlSettings",
    "Convergence",
    "CustomerRow",
    "Delivery",
    "DeviceResult",
    "Dispatch",
    "DumpLoad",
    "Event",
    "Fault",
    "FlexibleLoad",
    "Gap",
    "Generator",
    "GeneratorRun",
    "GridForming",
    "GridReading",
    "GridTie",
    "HourRow",
    "Hydro",
    "InitialState",
    "InputError",
    "Interval",
    "Limit",
    "LimitCost",
    "LineResult",
    "LineState",
    "LiveTiming",
    "Load",
    "LoggedEvent",
    "Machine",
    "Market",
    "Mesh",
    "MeterReading",
    "Metering",
    "MicrogridState",
    "MingaError",
    "Money",
    "Move",
    "NegotiatedPlan",
    "NetworkCharge",
    "NetworkInterval",
    "NodalPrice",
    "Offer",
    "OperatingPoint",
    "Operation",
    "Outage",
    "OwnCosts",
    "Participant",
    "PlannedDevice",
    "PlannedDispatch",
    "PlannedInterval",
    "PlantSettings",
    "Reduction",
    "RelaxedGains",
    "Reserve",
    "Results",
    "RunError",
    "RunInfo",
    "Sample",
    "SavedInterval",
    "Savings",
    "Scenario",
    "ScenarioError",
    "ShiftableLoad",
    "Source",
    "SpotEvent",
    "SpotTerms",
    "Statement",
    "Study",
    "StudyResult",
    "Trace",
    "Trade",
    "Violation",
    "VoltageCheck",
    "Wind",
    "Window",
    "apply_offer",
    "convert_case",
    "example_names",
    "example_path",
    "follow_plan",
    "load_scenario",
    "parse_scenario",
    "read_plan",
    "read_results",
    "run",
    "simulate_baselines",
    "solve_commitment",
    "solve_dispatch",
    "solve_power_flow",
    "solve_reduction",
    "synthetic_market",
    "write_results",
]

_HOMES = (
    "minga.errors",
    "minga.scenario",
    "minga.scenario.synthetic",
    "minga.results",
    "minga.audit.reading",
    "minga.report.writing",
    "minga_agent.market.settings",
    "minga_agent.market.spot_terms",
    "minga_model.connection",
    "minga_model.control",
    "minga_plant.settings",
    "minga_model.dynamics.machine",
    "minga_model.dynamics.inverters",
    "minga_model.commitment",
    "minga.baselines",
    "minga.api",
    "minga.opf",
    "minga.commitment",
    "minga.demand_response",
)

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name == "__version__":
            return import_module("importlib.metadata").version("minga")
        return first_use(__name__, name, __all__, _HOMES)

    def __dir__() -> list[str]:
        return __all__
