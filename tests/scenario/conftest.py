import io
import textwrap

import openpyxl
import pytest

from minga.scenario import ScenarioError, load_scenario, parse_scenario


@pytest.fixture
def load(tmp_path):
    """Save text or bytes as a scenario file and load it."""

    def run(content):
        path = tmp_path / "grid.yaml"
        path.write_bytes(textwrap.dedent(content).encode() if isinstance(content, str) else content)
        return load_scenario(path)

    return run


@pytest.fixture
def faults(load):
    """The faults of a scenario file that must not load."""

    def run(content):
        with pytest.raises(ScenarioError) as caught:
            load(content)
        return caught.value.faults

    return run


@pytest.fixture
def study(tmp_path):
    """Load a scenario in kW whose one load is the column `p` of a file with this content."""

    def run(content, interval="1h", start=None, horizon=None, **settings):
        (tmp_path / "p.dat").write_bytes(content.encode() if isinstance(content, str) else content)
        load = {"type": "load", "power": {"file": "p.dat", "column": "p", **settings}}
        data = {
            "power_unit": "kW",
            "horizon": horizon,
            "market": {"price_cap": 1, "interval": interval, "start": start},
            "participants": {"a": {"devices": {"l": load}}},
        }
        return parse_scenario(data, tmp_path)

    return run


@pytest.fixture
def power(study):
    """The profile of that load."""
    return lambda *args, **kwargs: study(*args, **kwargs).participants["a"].devices["l"].power


@pytest.fixture
def refusal(study):
    """The one fault of that scenario, as text."""

    def run(*args, **kwargs):
        with pytest.raises(ScenarioError) as caught:
            study(*args, **kwargs)
        (fault,) = caught.value.faults
        return str(fault)

    return run


@pytest.fixture
def xlsx():
    """The bytes of a workbook with these sheets, each a list of rows."""

    def make(change=None, **sheets):
        book = openpyxl.Workbook()
        book.remove(book.active)
        for name, rows in sheets.items():
            sheet = book.create_sheet(name)
            for row in rows:
                sheet.append(row)
        if change:
            change(book)
        book.save(content := io.BytesIO())
        return content.getvalue()

    return make
