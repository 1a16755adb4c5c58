"""`minga deploy --compose`: the files of a cluster. They hold no secret."""

import json
import os
import re
from collections.abc import Sequence
from importlib.metadata import distribution
from pathlib import Path
from urllib.parse import urlsplit
from urllib.request import url2pathname

from minga.deploy.dashboards import dashboards
from minga.deploy.issuing import write_file
from minga.deploy.panels import DATA_SOURCE
from minga.deploy.services import GRAFANA_BOARDS, Service, services
from minga.deploy.state import FIRST_METRICS_PORT
from minga.deploy.writing import editable_files, to_yaml
from minga.errors import InputError
from minga.faults import fold
from minga.launch.run_config import make_run_config
from minga.scenario import Scenario
from minga_broker.schema import format_duration

SCRAPE_EVERY = "2s"
LONG_INTERVAL = 60.0

_WRITTEN = "Written by `minga deploy --compose`."
_COMPOSE_NOTE = f"""\
{_WRITTEN} In this folder, run: docker compose up
Grafana is then at http://localhost:3000, and Prometheus at http://localhost:9090."""
_SCENARIO_NOTE = """\
The cluster's scenario. After an edit: docker compose down && docker compose up
To add or remove a participant, run `minga deploy --compose` again."""


def write_cluster(scenario: Scenario, out: Path, source: Path | None, overwrite: bool) -> str:
    """Write the files, and give what to tell the user."""
    _refuse_real_equipment(scenario)
    make_run_config(scenario, live=True)  # refuses what cannot run live
    clone, place = _find_clone(source), out.resolve()
    context = Path(os.path.relpath(clone, place)) if place.is_relative_to(clone) else clone
    files = {out / name: text for name, text in cluster_files(scenario, context.as_posix()).items()}
    try:
        _write(files, overwrite)
    except OSError as error:
        raise InputError(
            f"Cannot write {error.filename or out}: {error.strerror}. Choose another --out."
        ) from None
    lines = [
        f"Wrote the cluster of {scenario.name} to {out}. There, run: docker compose up",
        "Grafana is then at http://localhost:3000.",
    ]
    if scenario.market.interval > LONG_INTERVAL:
        lines.append(
            f"Intervals last {format_duration(scenario.market.interval)} of the wall clock. For "
            f"more to watch, first shorten market.interval in {out / 'scenario/scenario.yaml'}."
        )
    return "\n".join(lines)


def _refuse_real_equipment(scenario: Scenario) -> None:
    """A cluster is a demonstration: it disturbs its own grid, and anyone may see its boards."""
    for owner, name, device in scenario.devices():
        if device.connection:
            raise InputError(
                f"{owner}.{name} has a connection, but a Compose cluster only emulates. Deploy "
                "without --compose, or remove the connections."
            )


def cluster_files(scenario: Scenario, context: str) -> dict[str, str]:
    """Each file's text, by its path in the cluster's folder."""
    everything = services(scenario, context)
    inputs = editable_files(scenario, Scenario, ("scenario.yaml", "profiles.csv"), _SCENARIO_NOTE)
    alerts = Path(__file__).with_name("templates") / "alerts.yml"
    return {
        "compose.yaml": _compose(scenario.name, everything),
        **{f"scenario/{name}": text for name, text in inputs.items()},
        "prometheus/prometheus.yml": _scraping(everything),
        "prometheus/alerts.yml": alerts.read_text(encoding="utf-8"),
        "grafana/datasources/minga.yaml": _data_source(),
        "grafana/providers/minga.yaml": _provider(),
        **{f"grafana/dashboards/{name}.json": text for name, text in dashboards().items()},
    }


def _compose(grid: str, everything: Sequence[Service]) -> str:
    mounts = (mount for each in everything for mount in each.fields["volumes"])
    volumes = [mount.partition(":")[0] for mount in mounts if not mount.startswith(".")]
    fields = {
        "name": "-".join(["minga", *re.findall(r"[a-z0-9]+", fold(grid))]),
        "services": {each.name: each.fields for each in everything},
        "volumes": {name: {} for name in volumes},
    }
    return to_yaml(fields, _COMPOSE_NOTE)


def _scraping(everything: Sequence[Service]) -> str:
    targets = [f"{each.name}:{FIRST_METRICS_PORT}" for each in everything if each.scraped]
    fields = {
        "global": {"scrape_interval": SCRAPE_EVERY, "evaluation_interval": "5s"},
        "rule_files": ["alerts.yml"],
        "scrape_configs": [{"job_name": "minga", "static_configs": [{"targets": targets}]}],
    }
    return to_yaml(fields, _WRITTEN)


def _data_source() -> str:
    source = {
        "name": "Prometheus",
        "type": DATA_SOURCE.type_val,
        "uid": DATA_SOURCE.uid,
        "access": "proxy",
        "url": "http://prometheus:9090",
        "isDefault": True,
        "jsonData": {"timeInterval": SCRAPE_EVERY},
    }
    return to_yaml({"apiVersion": 1, "datasources": [source]}, _WRITTEN)


def _provider() -> str:
    provider = {"name": "Minga", "type": "file", "options": {"path": GRAFANA_BOARDS}}
    return to_yaml({"apiVersion": 1, "providers": [provider]}, _WRITTEN)


def _write(files: dict[Path, str], overwrite: bool) -> None:
    for path, text in files.items():
        if path.exists() and path.read_bytes() != text.encode() and not overwrite:
            raise InputError(
                f"{path} is there already, and differs. Choose another --out, or pass --overwrite."
            )
    for path, text in files.items():
        path.parent.mkdir(parents=True, exist_ok=True)
        if path.name != "compose.yaml":
            path.parent.chmod(0o755)  # the containers' users must read it, whatever the umask
        write_file(path, text, secret=False)


def _find_clone(given: Path | None) -> Path:
    """The one that was named, or else the one that pip installed Minga from."""
    origin = json.loads(distribution("minga").read_text("direct_url.json") or "{}")
    clone = given or Path(url2pathname(urlsplit(origin.get("url", "")).path))
    if not (clone / "deploy" / "Dockerfile").is_file():
        raise InputError(
            f"The image is built from a clone of Minga, which {clone} is not. "
            "Name one with --source."
        )
    return clone.resolve()
