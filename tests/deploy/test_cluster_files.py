"""The cluster's files, as far as they can be judged without running them."""

import json
import re
import subprocess
import tomllib
from itertools import combinations
from pathlib import Path

import pytest
import yaml
from grafana_foundation_sdk.cog.encoder import JSONEncoder
from grafana_foundation_sdk.cog.plugins import register_default_plugins
from grafana_foundation_sdk.models.dashboard import Dashboard

import minga
from minga.deploy.cluster import cluster_files, write_cluster
from minga.deploy.services import IMAGE
from minga.errors import InputError
from minga_broker.metrics import catalogue
from minga_broker.metrics.meter import Metric
from support.deployed import CLONE, CLUSTER, compose_config, live_fields
from support.tools import need_program

METRICS = {each.name for each in vars(catalogue).values() if isinstance(each, Metric)}
BOARDS = sorted((CLUSTER / "grafana/dashboards").glob("*.json"))


def test_the_committed_files_are_current():
    for name, text in cluster_files(minga.load_scenario("cluster"), "..").items():
        remedy = f"{name}: run minga deploy cluster --compose --out deploy --overwrite"
        assert (CLUSTER / name).read_text("utf-8") == text, remedy


def test_compose_accepts_it_and_it_is_locked_down():
    services = compose_config(CLUSTER)["services"]
    lasting = {name: each for name, each in services.items() if "restart" in each}
    assert set(lasting) == {
        *("broker", "field-broker", "plant", "recorder", "disturbance", "prometheus", "grafana"),
        *(f"agent-{name}" for name in ("biomass", "mg1", "mg2", "mg3")),
        *("network", "portal"),
    }
    for name, each in lasting.items():
        assert each["healthcheck"]["test"][0] == "CMD"
        assert each["image"] == IMAGE or re.search(r":v?\d+\.\d+\.\d+$", each["image"])
        assert {port["host_ip"] for port in each.get("ports", ())} <= {"127.0.0.1"}
        assert not each.get("user", "").startswith("0")
        assert sum(v["source"].startswith("folder-") for v in each["volumes"]) <= 1, name
    assert services["broker"]["ulimits"]["nofile"] > 2000
    binds = [v for each in services.values() for v in each["volumes"] if v["type"] == "bind"]
    assert all(Path(bind["source"]).is_dir() and bind["read_only"] for bind in binds)
    build = services["setup"]["build"]
    assert Path(build["context"], build["dockerfile"]) == CLUSTER.resolve() / "Dockerfile"


def test_the_image_has_every_package_and_pins_it():
    project = tomllib.loads((CLONE / "pyproject.toml").read_text("utf-8"))
    needs = (
        project["project"]["dependencies"] + project["project"]["optional-dependencies"]["deploy"]
    )
    names = {re.match(r"[\w-]+", each)[0].lower() for each in needs}
    pins = (CLONE / "constraints.txt").read_text().lower().replace("_", "-")
    assert {"cryptography", "prometheus-client"} <= names <= set(re.findall(r"(.+)==", pins))
    admitted = re.findall(r"^!(.*)", (CLONE / ".dockerignore").read_text(), re.M)
    assert set(project["tool"]["hatch"]["build"]["targets"]["wheel"]["packages"]) <= set(admitted)


def odd_names():
    fields = live_fields() | {"name": "電網 $HOME"}
    load = {"devices": {"${x} load": {"type": "load", "power": 2}}}
    fields["participants"] |= {"-$a b": load, "plant": fields["participants"]["mg1"]}
    return minga.parse_scenario(fields)


@pytest.mark.parametrize("case", ["ieee14", "colombia-day", "three-bus", "odd names"])
def test_any_scenario_gives_a_cluster(case, tmp_path):
    scenario = odd_names() if case == "odd names" else minga.load_scenario(case)
    write_cluster(scenario, tmp_path, None, overwrite=False)
    assert minga.load_scenario(tmp_path / "scenario/scenario.yaml") == scenario
    services = compose_config(tmp_path)["services"]
    assert sum(name.startswith("agent-") for name in services) == len(scenario.participants)
    assert ("plant" in services) == ("field-broker" in services) == bool(scenario.plant)
    if case == "odd names":  # Compose prints a plain $ as $$
        assert services["disturbance"]["command"][-3:] == ["--", ".", "-$$a b.$${x} load"]


def test_an_edited_cluster_is_not_overwritten_unasked(tmp_path):
    scenario = minga.load_scenario("live")
    (tmp_path / "compose.yaml").write_text("mine")
    with pytest.raises(InputError, match="--overwrite"):
        write_cluster(scenario, tmp_path, None, overwrite=False)
    with pytest.raises(InputError, match="--source"):
        write_cluster(scenario, tmp_path, tmp_path, overwrite=True)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


@pytest.mark.parametrize("path", BOARDS, ids=lambda path: path.stem)
def test_a_dashboard_fits_grafanas_types_its_page_and_its_provisioning(path):
    board = json.loads(path.read_bytes())
    register_default_plugins()
    assert json.loads(json.dumps(Dashboard.from_json(board), cls=JSONEncoder)) == board
    boxes = [panel["gridPos"] for panel in board["panels"]]
    cells = [
        {(x, y) for x in range(b["x"], b["x"] + b["w"]) for y in range(b["y"], b["y"] + b["h"])}
        for b in boxes
    ]
    assert not any(one & other for one, other in combinations(cells, 2))
    height = max(box["y"] + box["h"] for box in boxes)
    assert set().union(*cells) == {(x, y) for x in range(24) for y in range(height)}
    assert len({panel["id"] for panel in board["panels"]}) == len(boxes)

    def provisioned(folder):
        (entry,) = yaml.safe_load((CLUSTER / "grafana" / folder / "minga.yaml").read_bytes())[
            folder
        ]
        return entry

    assert {p["datasource"]["uid"] for p in board["panels"]} == {provisioned("datasources")["uid"]}
    mount = f"./grafana/dashboards:{provisioned('providers')['options']['path']}:"
    assert mount in (CLUSTER / "compose.yaml").read_text("utf-8")


def test_promtool_passes_the_alerts():
    promtool = need_program("promtool")
    cases = Path(__file__).with_name("alert_cases.yml")
    for arguments in (
        ["test", "rules", cases],
        ["check", "config", CLUSTER / "prometheus/prometheus.yml"],
    ):
        done = subprocess.run([promtool, *arguments], capture_output=True, text=True, check=False)
        assert done.returncode == 0, done.stdout + done.stderr


def test_alerts_use_real_metrics_and_all_are_tested_and_documented():
    alerts = (CLUSTER / "prometheus/alerts.yml").read_text()
    manual = (CLONE / "docs/monitoring.md").read_text("utf-8")
    cases = Path(__file__).with_name("alert_cases.yml").read_text()
    assert set(re.findall(r"minga_\w+", alerts)) <= METRICS
    assert set(re.findall(r"`(minga_\w+)`", manual)) == METRICS
    for name in re.findall(r"alert: (\w+)", alerts):
        assert (name in cases, name in manual) == (True, True)
