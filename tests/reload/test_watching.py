"""Which changes to the files are taken, and when. Time is made up, so nothing waits."""

import pytest

from minga.launch.buses import Brokers
from minga.live.deployed import open_target
from minga.live.reload import folder
from minga.live.reload.agent import job_and_sources
from minga.live.reload.watch import SETTLE, Watch
from support.deployed import deploy_fields, live_fields

DATED = """\
market: {interval: 1h}
participants:
  utility: {devices: {genset: {type: generator, max: 9, marginal_cost: 0.3}}}
  town: {devices: {homes: {type: load, power: {file: homes.csv, column: homes}}}}
"""


class Owner:
    """One participant's files, watched."""

    def __init__(self, target, name):
        self.job, (source,) = job_and_sources(
            open_target(str(target), "agent"), Brokers(), [name], None
        )
        self.watch, self.folder, self.now = Watch(source), source.file.parent, 0.0

    def edit(self, name, old, new):
        text = (self.folder / name).read_text()
        assert old in text
        (self.folder / name).write_text(text.replace(old, new))

    def after(self, seconds):
        self.now += seconds
        return self.watch.reload(lambda: self.now) if self.watch.is_due(self.now) else []

    def settled(self):
        (reload,) = self.after(0.1) + self.after(SETTLE + 1) + self.after(SETTLE + 1)
        return reload


@pytest.fixture
def mg1(tmp_path):
    deploy_fields(live_fields(), tmp_path, brokers=["mqtt://127.0.0.1:1883"])
    return Owner(tmp_path / "mg1", "mg1")


@pytest.fixture
def town(tmp_path):
    (tmp_path / "grid.yaml").write_text(DATED)
    write_forecast(tmp_path, first_hour=0, powers=[1, 2, 3])
    return Owner(tmp_path / "grid.yaml", "town")


def write_forecast(place, first_hour, powers):
    rows = (f"2026-03-01 {hour:02}:00,{it}\n" for hour, it in enumerate(powers, first_hour))
    (place / "homes.csv").write_text("time,homes\n" + "".join(rows))


def load_of(reload):
    return reload.participant.devices["load"].power


def test_a_file_is_taken_once_it_has_been_still(mg1, caplog):
    assert mg1.after(10) == []
    for old, new in (("0.8", "0.75"), ("0.75", "0.625"), ("0.625", "0.5")):
        mg1.edit("profiles.csv", old, new)
        assert mg1.after(SETTLE - 0.5) == []
    mg1.watch.ask()
    assert mg1.after(SETTLE - 0.5) == []
    (reload,) = mg1.after(0.5)
    assert load_of(reload) == (0.5, 1.0, 1.3)
    assert "The plant was not told of the new limits or profiles of 'load'" in caplog.text
    assert mg1.after(10) == []


def test_a_file_that_changes_while_it_is_read_is_read_again(mg1, monkeypatch):
    read = folder.read_devices

    def read_and_change(*arguments):
        monkeypatch.undo()
        own = read(*arguments)
        mg1.edit("profiles.csv", "0.75", "0.5")
        return own

    mg1.edit("profiles.csv", "0.8", "0.75")
    monkeypatch.setattr(folder, "read_devices", read_and_change)
    assert load_of(mg1.settled())[0] == 0.5


def test_a_comment_or_a_request_alone_hands_over_nothing(mg1):
    mg1.edit("minga.yaml", "role:", "# a note\nrole:")
    assert mg1.settled().model_dump(exclude_none=True) == {"name": "mg1"}
    mg1.watch.ask()
    assert mg1.settled().model_dump(exclude_none=True) == {"name": "mg1"}


def test_a_file_that_was_missing_is_taken_when_it_comes(mg1):
    mg1.edit("devices.yaml", "profiles.csv", "today.csv")
    assert "devices.load.power has a fault" in mg1.settled().refusal
    (mg1.folder / "today.csv").write_text("load.power\n3\n2\n1\n")
    assert load_of(mg1.settled()) == (3, 2, 1)


@pytest.mark.parametrize(
    ("cut", "sign", "left"),
    [("2,1.3\n", "shrunk from 3 to 2", (0.8, 1.0)), (".3\n", "no line break", (0.8, 1.0, 1.0))],
)
def test_a_file_that_looks_cut_short_needs_a_second_saving(mg1, cut, sign, left):
    mg1.edit("profiles.csv", cut, "")
    assert sign in mg1.settled().refusal
    assert mg1.after(100) == []
    (mg1.folder / "profiles.csv").touch()
    assert load_of(mg1.settled()) == left


def test_a_request_vouches_for_a_shorter_file_but_not_for_a_torn_one(mg1):
    mg1.edit("profiles.csv", "2,1.3\n", "")
    mg1.watch.ask()
    assert load_of(mg1.settled()) == (0.8, 1.0)
    mg1.edit("profiles.csv", ".8\n1,1.0\n", "")
    mg1.watch.ask()
    assert "half written" in mg1.settled().refusal


@pytest.mark.parametrize(
    ("file", "old", "new", "said"),
    [
        ("devices.yaml", "  pv:", "  roof:", "devices.pv: this cannot be removed while running"),
        ("devices.yaml", "devices:\n", "devices:\n  x: {type: load, power: 1}\n", "x: this cannot"),
        ("devices.yaml", "type: battery", "type: battery, capacity: 2", "battery.capacity: this"),
        ("minga.yaml", "grid: ", "grid: other-", "grid: this cannot be changed while running"),
        ("rules.json", '"fee": 0.0', '"fee": 0.1', "rules.json: the public rules cannot be"),
    ],
)
def test_what_needs_a_restart_is_refused_until_it_is_undone(mg1, file, old, new, said):
    mg1.edit("profiles.csv", "0.8", "0.5")
    mg1.edit(file, old, new)
    refused = mg1.settled()
    assert refused.participant is None
    assert all(each in refused.refusal for each in (file, said, "restart"))
    mg1.edit(file, new, old)
    assert load_of(mg1.settled())[0] == 0.5


def test_a_new_password_is_refused_and_not_shown(mg1, caplog):
    (mg1.folder / "password").write_text("another-one\n")
    refusal = mg1.settled().refusal
    assert "password: the password cannot be changed" in refusal
    assert "another-one" not in refusal + caplog.text


@pytest.mark.parametrize("slip", ["0.271 USD", "0,271"])
def test_the_status_gets_a_faults_place_and_only_the_log_its_words(mg1, caplog, slip):
    mg1.edit("devices.yaml", "valuation: 0.26", f"valuation: {slip}")
    refusal = mg1.settled().refusal
    assert "devices.yaml:9: devices.battery" in refusal
    assert ("271" in caplog.text, "271" in refusal) == (True, False)


def test_a_last_line_that_closes_its_bracket_needs_no_line_break(mg1):
    mg1.edit("devices.yaml", "gain: 3.5}\n", "gain: 4}")
    assert mg1.settled().participant.devices["battery"].gain == 4


def test_a_forecast_that_begins_later_holds_at_its_dates(town, caplog):
    write_forecast(town.folder, first_hour=1, powers=[4, 5, 6])
    homes = town.settled().participant.devices["homes"]
    assert [homes.limits_at(hour)[0] for hour in (1, 2, 3)] == [-4, -5, -6]
    assert "Restart all of them or none" in caplog.text


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("1h}", "1h, fee: 0.01}", "grid.yaml:1: market.fee: this cannot be changed"),
        ("1h}", "1h, start: 2026-03-01 01:00}", "grid.yaml:1: market.start: this cannot be"),
        ("  utility:", "  mill:", "participants.utility: this cannot be removed"),
    ],
)
def test_a_scenario_keeps_its_rules_and_its_roster(town, old, new, said):
    town.edit("grid.yaml", old, new)
    assert said in town.settled().refusal


def test_in_a_shared_folder_a_bad_file_stops_nobody_elses(tmp_path):
    deploy_fields(live_fields(), tmp_path, brokers=["mqtt://127.0.0.1:1883"], together=["mg*"])
    first, second = (Owner(tmp_path / "mg1", name) for name in ("mg1", "mg2"))
    first.edit("profiles-mg1.csv", "0.8", "much")
    second.edit("profiles-mg2.csv", "0.8", "0.5")
    assert "devices-mg1.yaml" in first.settled().refusal
    assert load_of(second.settled())[0] == 0.5


def test_an_agents_unit_can_reload(mg1):
    assert "ExecReload=/bin/kill -HUP $MAINPID" in (mg1.folder / "minga-mg1.service").read_text()
