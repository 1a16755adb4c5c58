import copy

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from minga.scenario import ScenarioError, describe, load_scenario, parse_scenario
from minga.tabular import limits

GRID = """\
# Año de prueba
name: Puerto Carreño
participants:
  Subestación 1:
    devices:
      unit: {type: generator, max: 1e3, marginal_cost: 2}
"""


def with_unit(fields):
    return f"participants:\n  a:\n    devices:\n      unit: {{{fields}}}\n"


@pytest.mark.parametrize(
    "content",
    [
        *(GRID.encode(code) for code in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")),
        GRID.replace("\n", "\r\n").encode(),
        GRID.replace("\n", "\r").encode(),
        GRID.replace(" ", "\xa0").encode(),
        GRID.replace("ñ", "n\u0303").encode(),
        GRID.replace("ó", "o\u0301").replace("1e3", '"1000"').encode(),
        f"---\nformat: '1'\n{GRID}---\n".encode(),
        "# Сеть\n".encode("cp1251") + GRID.encode(),
    ],
)
def test_files_as_people_save_them(load, content):
    scenario = load(content)
    assert scenario.name == "Puerto Carreño"
    assert scenario.participants["Subestación 1"].devices["unit"].max == 1000


@pytest.mark.parametrize("code_page", ["mac_roman", "cp850"])
def test_a_doubtful_code_page_is_not_guessed(faults, code_page):
    (fault,) = faults(GRID.encode(code_page))
    assert (fault.line, "UTF-8" in fault.remedy) == (2, True)


@pytest.mark.parametrize(
    "start", ["14/03/2025 22:00", "3/14/25 10:00 PM", "2025/03/14 22:00", "14 Mar 2025 22:00"]
)
def test_a_start_that_can_mean_only_one_day(load, start):
    assert str(load(f"{GRID}market:\n  start: {start}").market.start) == "2025-03-14 22:00:00"


def test_names_stay_as_typed(load):
    scenario = load("""
        name: 2024
        market: {graph: [[no, 007], [1.10, null], [no, on]], pass_on: yes, max_rounds: 1e3}
        network: {base_power: 010, buses: {1: , 01: {}}, lines: [{from: 1, to: 01, x: 1e-1}]}
        participants:
          no: &same {bus: 01, devices: {1: {type: generator, max: 5, marginal_cost: 1}}}
          007: *same
          1.10: {<<: *same, bus: 1}
          null: *same
          on: *same
        plant:
        events:
    """)
    assert list(scenario.participants) == ["no", "007", "1.10", "null", "on"]
    assert scenario.market.graph[:2] == (("no", "007"), ("1.10", "null"))
    assert [member.bus for member in scenario.participants.values()][1:3] == ["01", "1"]
    assert (scenario.name, scenario.network.base_power) == ("2024", 10)
    assert (scenario.market.pass_on, scenario.market.max_rounds) == (True, 1000)


def test_every_fault_comes_at_once_with_its_line(faults):
    found = faults("""\
        power_unit: hp
        market:
          interval: 15
          graph:
            - [a]
            - [a, citty]
        participants:
          a:
            devices:
              g: {type: generator, min: 9, max: 5, colour: red}
              h: {type: generator, max: 7, machine: {rating: 5, inertia: 4s}}
              h: {type: load, power: 1}
          city:
            devices:
              l: {type: load, powr: 1}
        plant:
          studies:
            s:
              events:
                - {at: 1, device: a.h, trip: true}
                - {at: 1s, device: city.l, change: 1}
                - {at: 1s, device: a.h, change: 1}
    """)
    assert [(fault.line, fault.path) for fault in found] == [
        (1, "power_unit"),
        (3, "market.interval"),
        (5, "market.graph[0][1]"),
        (6, "market.graph[1][1]"),
        (10, "participants.a.devices.g.colour"),
        (10, "participants.a.devices.g"),
        (11, "participants.a.devices.h.max"),
        (12, "participants.a.devices.h"),
        (15, "participants.city.devices.l.powr"),
        (20, "plant.studies.s.events[0].at"),
        (22, "plant.studies.s.events[2].change"),
    ]
    assert str(found[3]).endswith(
        "grid.yaml:6: market.graph[1][1]: there is no participant 'citty'. Did you mean 'city'?"
    )


@pytest.mark.parametrize(
    ("content", "line", "words"),
    [
        (with_unit("type: generator, max: 5, marginal_cots: 1"), 4, "mean 'marginal_cost'?"),
        (with_unit("type: generator"), 4, "'max' is missing"),
        (with_unit("max: 5"), 4, "one of 'generator', 'load'"),
        (with_unit("type: Battery"), 4, "Did you mean 'battery'?"),
        (with_unit("type: load, power: 5 kW"), 4, "expected a number, but found '5 kW'"),
        (with_unit("type: load, power: .inf"), 4, "expected a number"),
        (with_unit("type: generator, max: 5, marginal_cost: 5,5"), 4, "after a point"),
        (with_unit("type: load, power:5"), 4, "space after the colon"),
        (with_unit("type: load, power: [-1, -2, -3, -4]"), 4, "3 more values"),
        (with_unit("type: generator, max: [0,8, 1,2], marginal_cost: 1"), 4, "one number or two"),
        (GRID + "market: {start: 20250301}", 7, "not a date"),
        (GRID + "market: {start: 01/02/2025}", 7, "year first"),
        (GRID + "market: {graph: ring}", 7, "'full', a mapping or a list"),
        (GRID + "market:\n\tfee: 1", 8, "tab"),
        (GRID + "market: {fee: 1\nplant:", 7, "not closed"),
        (GRID + "currency: 'USD\n", 7, "never closed"),
        (GRID + "  Subestacio\u0301n 1: {}", 7, "twice, first on line 4"),
        (GRID + "---\nname: more", 7, "second YAML document"),
        (GRID + "currency: !!python/name:os.getcwd", 7, "no meaning"),
        (GRID + "events: &loop [*loop]", 7, "refers to nothing"),
        (GRID + "format: 2\nnovelty: 1", 7, "Upgrade Minga"),
        (GRID + "events: " + "[" * 100_000, 7, "32 levels"),
        (GRID.replace("participants", "participant"), 3, "Did you mean 'participants'?"),
        ("# nothing\n", 1, "empty"),
        ("time,load\n0,1\n", 1, "not a scenario"),
        (b"\x89PNG\r\n\x1a\n\x00\x00", 2, "not a text file"),
        (b"PK\x03\x04", None, "spreadsheet"),
    ],
    ids=lambda value: str(value)[-30:],
)
def test_a_fault_in_plain_words(faults, content, line, words):
    (fault,) = faults(content)
    assert fault.line == line
    assert words in str(fault)


def test_paths_that_are_no_file(tmp_path):
    with pytest.raises(ScenarioError, match=r"absent\.yaml: there is no such file"):
        load_scenario(tmp_path / "absent.yaml")
    with pytest.raises(ScenarioError, match="a folder"):
        load_scenario(tmp_path)
    with pytest.raises(ScenarioError, match="cannot be read"):
        load_scenario(tmp_path / ("x" * 5000))


def test_aliases_cannot_grow_without_bound(faults):
    levels = [f"a{n}: &a{n} [{', '.join([f'*a{n - 1}'] * 10)}]" for n in range(1, 20)]
    (fault,) = faults("\n".join(["a0: &a0 1", *levels]))
    assert "aliases" in fault.problem


def test_a_file_past_the_size_limit(faults, monkeypatch):
    monkeypatch.setattr(limits, "FILE_BYTES", 2**20)
    (fault,) = faults(GRID + "#" * 2**20)
    assert "limit of 1 MiB" in fault.problem


def test_ten_thousand_participants(load):
    member = "  p{}: {{devices: {{unit: {{type: generator, max: 5, marginal_cost: 1}}}}}}\n"
    scenario = load("participants:\n" + "".join(map(member.format, range(10_000))))
    assert len(scenario.participants) == 10_000


def slots(value):
    """Each container in the data, with each of its keys."""
    keys = (
        value if isinstance(value, dict) else range(len(value)) if isinstance(value, list) else ()
    )
    for key in keys:
        yield value, key
        yield from slots(value[key])


DUMPS = [
    load_scenario(name).model_dump(mode="json", by_alias=True)
    for name in ("demo", "three-bus", "three-microgrids-spot")
]
ODD = [None, True, -1, 1e300, "", "x", [], [[]], ["a", 1], {}, {1: 2}, {"type": []}, {"file": 1}]


@settings(max_examples=150, deadline=None)
@given(st.sampled_from(DUMPS), st.data())
def test_any_damage_gives_faults_and_never_a_crash(dump, data):
    damaged = copy.deepcopy(dump)
    for _ in range(data.draw(st.integers(1, 3))):
        places = list(slots(damaged))
        holder, key = places[data.draw(st.integers(0, len(places) - 1))]
        holder[key] = copy.deepcopy(data.draw(st.sampled_from(ODD)))
    try:
        scenario = parse_scenario(damaged)
    except ScenarioError as error:
        faults = error.faults
    else:
        assert type(scenario).model_validate_json(scenario.model_dump_json()) == scenario
        return
    assert faults
    assert all(fault.place and fault.problem for fault in faults)


@pytest.mark.parametrize(
    ("files", "named", "remedy"),
    [
        (["case.m"], "case.m", "minga convert"),
        (["Medición.CSV"], "Medición.CSV", "Name it in a scenario"),
        (["minga.yaml", "rules.json"], ".", "--check"),
        (["minga.yaml", "rules.json", "devices.yaml"], "devices.yaml", "--check"),
    ],
)
def test_another_kind_of_file_is_told_from_a_scenario(tmp_path, files, named, remedy):
    for name in files:
        (tmp_path / name).write_text("a: 1")
    with pytest.raises(ScenarioError, match=remedy):
        load_scenario(tmp_path / named)


@pytest.mark.parametrize(("sun", "noted"), [([0, 0.9], True), ([0, 90], False), ([0, 0], False)])
def test_a_sun_that_lacks_its_scale_is_noted(load, sun, noted):
    roof = f"{{type: pv, rating: 150, benefit: 1, available: {sun}}}"
    scenario = load(f"market: {{price_cap: 1}}\nparticipants: {{a: {{devices: {{pv: {roof}}}}}}}")
    assert ("scale: 150" in describe(scenario)) == noted
