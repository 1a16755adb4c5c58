"""The `plant` section of a scenario."""

from typing import Annotated, Literal, Self

from pydantic import Field, StrictBool, field_validator, model_validator

from minga_broker.schema import (
    Duration,
    Fraction,
    Model,
    Name,
    NonNegative,
    Number,
    Positive,
    PositiveDuration,
    format_duration,
)
from minga_model.control import ControlBrief, ControlSettings, Law
from minga_plant.protection_settings import Address, Collapse, LoadShedding

MOST_SAMPLES = 10_000_000
MOST_STEPS_A_SAMPLE = 4000


class Event(Model):
    """A disturbance in a study."""

    at: Duration
    """Time since the study's start. It acts at the first sample from then on."""
    device: Address
    """Where it happens, as `participant.device`."""
    change: Number | None = None
    """Step in a load's demand. Positive is more demand."""
    trip: StrictBool = False
    """Whether the device is disconnected."""

    @model_validator(mode="after")
    def _one_action(self) -> Self:
        if self.trip == (self.change is not None):
            raise ValueError("an event does one thing. Give either change or trip: true")
        return self


class Study(Model):
    """Events that are replayed under each law, from equilibrium at one interval's dispatch."""

    interval: Annotated[int, Field(ge=0, lt=2**62, strict=True)] = 0
    """The interval whose dispatch it starts from."""
    duration: PositiveDuration = 60.0
    """How long it runs."""
    events: tuple[Event, ...] = ()
    """What happens."""

    @model_validator(mode="after")
    def _events_inside(self) -> Self:
        for event in self.events:
            if event.at >= self.duration:
                raise ValueError(
                    f"the event at {format_duration(event.at)} is not before the study's end at "
                    f"{format_duration(self.duration)}. Move it earlier or lengthen the duration"
                )
        return self


class Secondary(Model):
    """Secondary control, which brings the frequency back to nominal."""

    time_constant: PositiveDuration = 30.0
    """With which the deviation that the governors leave dies away."""


class Noise(Model):
    """The error of the frequency that the sites are told."""

    frequency: NonNegative = 0.0
    """Standard deviation in Hz. The errors are Gaussian, and independent between samples."""
    seed: Annotated[int, Field(ge=0, lt=2**62, strict=True)] = 0
    """The same seed gives the same errors, in every study and under every law."""


class PlantSettings(Model):
    """The emulated grid, and what is tried on it."""

    frequency: Annotated[Positive, Field(le=1000)] = 60.0
    """Nominal frequency in Hz."""
    sample: PositiveDuration = 0.01
    """Time between two measurements, and the delay of a command: from 1ms to 10s."""
    step: PositiveDuration = 0.0025
    """Longest step of integration. A sample is cut into equal steps."""
    damping: NonNegative = 0.0
    """D: per-unit power lost for each per-unit rise of frequency, on the machines' ratings."""
    balance_tolerance: Fraction = 0.02
    """Greatest imbalance of a study's dispatch, as a part of all devices' limits together."""
    laws: Annotated[tuple[Law, ...], Field(min_length=1)] = ("damped",)
    """The laws under which each study is replayed."""
    studies: dict[Name, Study] = Field(default_factory=dict)
    """The studies, by name."""
    law: Law = "damped"
    """The law in live operation."""
    control: ControlSettings = ControlSettings()
    """The constants of the laws."""
    secondary: Secondary | None = None
    """Secondary control by the machines. There is none if absent."""
    load_shedding: LoadShedding | None = None
    """Under-frequency load shedding. There is none if absent."""
    collapse: Collapse = Collapse()
    """The frequencies past which the grid is blacked out."""
    restoration: Literal["next_interval", "operator"] = "next_interval"
    """Live, whether a new interval ends a blackout and restores shed load, or only the operator."""
    noise: Noise = Noise()
    """The error of the frequency that the sites are told."""

    @field_validator("sample")
    @classmethod
    def _sample_in_range(cls, sample: float) -> float:
        if not 0.001 <= sample <= 10:
            raise ValueError(f"{format_duration(sample)} is out of range. Choose from 1ms to 10s")
        return sample

    @field_validator("laws")
    @classmethod
    def _laws_differ(cls, laws: tuple[Law, ...]) -> tuple[Law, ...]:
        if len(set(laws)) < len(laws):
            raise ValueError("a law is listed twice. List each once")
        return laws

    @model_validator(mode="after")
    def _work_is_bounded(self) -> Self:
        if self.sample > MOST_STEPS_A_SAMPLE * self.step:
            raise ValueError(f"a sample has over {MOST_STEPS_A_SAMPLE} steps. Lengthen the step")
        for name, study in self.studies.items():
            if study.duration > MOST_SAMPLES * self.sample:
                raise ValueError(
                    f"the study {name} has over {MOST_SAMPLES:,} samples. "
                    "Shorten its duration or lengthen the sample"
                )
        return self

    @property
    def laws_in_use(self) -> list[Law]:
        """The live law and those of any studies, but for `none`."""
        laws = dict.fromkeys([self.law, *(self.laws if self.studies else ())])
        return [law for law in laws if law != "none"]

    def control_brief(self, battery_rocof: float = 0.0) -> ControlBrief:
        """The public part. `PlantConfig.control_config` adds what depends on the equipment."""
        return ControlBrief(
            frequency=self.frequency,
            sample=format_duration(self.sample),
            law=self.law,
            control=self.control,
            battery_rocof=battery_rocof,
        )
