"""What a scenario says about its CSV files and workbooks. None of it outlives the loading."""

from pydantic import Field

from minga.tabular.settings import Cell, FileSettings, Layout, Text
from minga_broker.schema import Model, Number, PositiveDuration


class ProfileFile(FileSettings):
    """A profile that is a column of a CSV file or a workbook."""

    file: Text
    """Path of the file, relative to the scenario."""
    column: Cell | None = None
    """Header of the column, in any case, or its number with `header: none`. One needs no name."""
    scale: Number = 1.0
    """Multiplies every value."""


class ParticipantTable(Layout):
    """A CSV file or a sheet with one device in each row."""

    file: Text
    """Path of the file, relative to the scenario."""
    profiles: Text | None = None
    """The file whose columns the table's cells name. The table's own workbook if absent."""
    columns: dict[str, Text] = Field(default_factory=dict)
    """The field that each header of your own stands for, or `ignore`."""


class NetworkTable(Layout):
    """A CSV file or a sheet with one bus, line or transformer in each row."""

    file: Text
    """Path of the file, relative to the scenario."""
    columns: dict[str, Text] = Field(default_factory=dict)
    """What each header of your own stands for, such as `length (m)`, or `ignore`."""


class NetworkTables(Model):
    """Tables whose rows join what stands under `network`."""

    buses: NetworkTable | None = None
    """Without it, the buses are those under `network` and those that the other tables name."""
    lines: NetworkTable | None = None
    """The table of lines."""
    transformers: NetworkTable | None = None
    """The table of transformers."""


class Sources(Model):
    """The top-level fields that the loader turns into participants, a network and profiles."""

    files: dict[str, FileSettings] = Field(default_factory=dict)
    """By path, settings for every profile from that file."""
    participant_tables: tuple[ParticipantTable, ...] = ()
    """Tables of devices, which join those under `participants`."""
    network_tables: NetworkTables | None = None
    """Tables of buses, lines and transformers."""
    horizon: PositiveDuration | None = None
    """How much of the profile files is used. All of them if absent."""
