"""The services of a Compose cluster.

`setup` runs `minga deploy` at every start, with one volume mounted as each folder. Every other
service mounts only its own, so the cluster is a deployment like any other.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from minga.deploy.folder import PASSWORD
from minga.deploy.state import FIRST_METRICS_PORT, NETWORK_FOLDER, OPERATOR_FOLDER, folder_name
from minga.deploy.systemd import REPORT_SECONDS
from minga.scenario import Scenario
from minga_broker.launch.open_files import OPEN_FILES
from minga_broker.launch.secured import CONFIG
from minga_broker.mqtt.link import Address

MOSQUITTO = "eclipse-mosquitto:2.0.22"
PROMETHEUS = "prom/prometheus:v3.5.0"
GRAFANA = "grafana/grafana:11.6.14"
IMAGE = "minga:local"

USER = 10001
"""The Dockerfile's. It owns every folder."""
ROOT = "/deployment"
GRAFANA_BOARDS = "/etc/grafana/dashboards"
DISTURBED_SHARE = 0.14
"""Of the machines' ratings, which is enough to wake batteries and PV."""

_LOCKED_DOWN = {"read_only": True, "cap_drop": ["ALL"], "security_opt": ["no-new-privileges:true"]}
_LASTING = {
    "restart": "unless-stopped",
    "logging": {"driver": "json-file", "options": {"max-size": "10m", "max-file": "3"}},
}
_PORTAL_PORT = 8000
_ASK_HEALTH = (
    "import http.client as h; "
    "c = h.HTTPConnection('127.0.0.1', {}); c.request('GET', '/health'); "
    "r = c.getresponse(); print(r.read().decode()); raise SystemExit(r.status != 200)"
)


@dataclass(frozen=True)
class Service:
    """`folder` is the deployed one that it mounts. A `scraped` one serves Minga's metrics."""

    name: str
    fields: dict[str, Any]
    folder: str | None = None
    scraped: bool = False


def services(scenario: Scenario, context: str) -> list[Service]:
    """`context` is the path of the clone that the image is built from."""
    brokers = ["broker", "field-broker"] if scenario.plant else ["broker"]
    grid = [*map(_mosquitto, brokers), *_processes(scenario, brokers)]
    others = [*grid, _prometheus(), _grafana(), _operator(), _portal()]
    folders = list(dict.fromkeys(each.folder for each in others if each.folder))
    return [_setup(context, folders, brokers), *others]


def _operator() -> Service:
    """It has a profile, as the portal has, so `docker compose up` leaves it out."""
    fields = _in_folder(OPERATOR_FOLDER, "status", ".") | {"profiles": ["tools"]}
    return Service("operator", fields, OPERATOR_FOLDER)


def _portal() -> Service:
    """Its volume takes its owner from the image's /portal."""
    fields = _minga("portal", "--host=0.0.0.0", f"--port={_PORTAL_PORT}", "--allow-plain-text") | {
        "environment": {"MINGA_PORTAL_DATA": "/portal"},
        "volumes": ["portal-data:/portal"],
        "ports": [f"127.0.0.1:${{PORTAL_PORT:-{_PORTAL_PORT}}}:{_PORTAL_PORT}"],
        "healthcheck": _asks_health(_PORTAL_PORT),
        "profiles": ["portal"],
    }
    return Service("portal", fields | _LASTING)


def _minga(*command: str) -> dict[str, Any]:
    """A `minga` command, in the image that `setup` builds."""
    fields = {"image": IMAGE, "pull_policy": "never", "command": list(command)}
    return fields | {"depends_on": _after(), "tmpfs": ["/tmp"]} | _LOCKED_DOWN


def _in_folder(folder: str, *command: str) -> dict[str, Any]:
    volume = _mount(folder, read_only=folder == OPERATOR_FOLDER)
    return _minga(*command) | {"working_dir": f"{ROOT}/{folder}", "volumes": [volume]}


def _processes(scenario: Scenario, brokers: list[str]) -> Iterator[Service]:
    def lasting(name: str, folder: str, *command: str) -> Service:
        fields = _in_folder(folder, *command) | {
            "environment": {"MINGA_LOG_FORMAT": "json"},
            "depends_on": _after(*brokers),
            "healthcheck": _asks_health(FIRST_METRICS_PORT),
        }
        if name == "recorder":
            fields["stop_grace_period"] = f"{REPORT_SECONDS}s"
        return Service(name, fields | _LASTING, folder, scraped=True)

    has_network = scenario.market.network is not None
    for folder in (folder_name(name, has_network) for name in scenario.participants):
        yield lasting(f"agent-{folder}", folder, "agent", ".")
    if has_network:
        yield lasting("network", NETWORK_FOLDER, "network", ".")
    if scenario.plant:
        yield lasting("plant", "plant", "plant", ".")
    yield lasting("recorder", "recorder", "record", ".")
    if event := _disturbance(scenario):
        yield lasting("disturbance", OPERATOR_FOLDER, "event", *event)


def _disturbance(scenario: Scenario) -> list[str]:
    """The largest load drops for 20 s of every minute."""
    loads = [
        (min(-device.limits_at(it)[0] for it in range(device.period)), f"{owner}.{name}")
        for owner, name, device in scenario.devices()
        if device.traits.is_fixed
    ]
    everything = (device.equipment() for _, _, device in scenario.devices())
    ratings = sum(it.machine.rating for it in everything if it.kind == "generator" and it.machine)
    demand, device = max(loads, default=(0.0, ""))
    if not (scenario.plant and (drop := min(demand, DISTURBED_SHARE * ratings))):
        return []
    # `$$` is Compose's plain `$`, and `--` keeps a name that starts with a dash from the options.
    return [
        f"--change=-{drop:.3g}",
        "--every=60s",
        "--for=20s",
        "--",
        ".",
        device.replace("$", "$$"),
    ]


def _setup(context: str, folders: Sequence[str], brokers: Sequence[str]) -> Service:
    command = ["deploy", "/scenario/scenario.yaml", f"--out={ROOT}"]
    command += [f"--{name}={name}" for name in brokers]
    command += [f"--metrics=0.0.0.0:{FIRST_METRICS_PORT}", f"--owner={USER}", "--keys=required"]
    fields = {
        "build": {"context": context.replace("$", "$$"), "dockerfile": "deploy/Dockerfile"},
        "image": IMAGE,
        "pull_policy": "build",
        "command": [*command, "--password-for=grafana"],
        "volumes": ["./scenario:/scenario:ro,z", *map(_mount, folders)],
        "user": "0:0",  # new volumes are root's, and it must hand them over
        "cap_add": ["CHOWN", "DAC_OVERRIDE", "FOWNER"],
        "network_mode": "none",
    }
    return Service("setup", fields | _LOCKED_DOWN)


def _mosquitto(name: str) -> Service:
    port = Address.parse(f"mqtts://{name}").port
    listening = f":{port:04X} 00000000:0000 0A"  # a test that connected would fill its log
    fields = {
        "image": MOSQUITTO,
        "command": ["mosquitto", "-c", CONFIG],
        "working_dir": f"{ROOT}/{name}",
        "user": f"{USER}:{USER}",
        "volumes": [_mount(name, read_only=True)],
        "depends_on": _after(),
        "healthcheck": _check("grep", "-q", listening, "/proc/net/tcp"),
        "ulimits": {"nofile": min(OPEN_FILES)},  # Docker 29 gives 1,024, and Mosquitto keeps that
    }
    return Service(name, fields | _LOCKED_DOWN | _LASTING, name)


def _prometheus() -> Service:
    fields = {
        "image": PROMETHEUS,
        "command": [
            "--config.file=/etc/prometheus/prometheus.yml",
            "--storage.tsdb.path=/prometheus",
            "--storage.tsdb.retention.size=2GB",
        ],
        "volumes": ["./prometheus:/etc/prometheus:ro,z", "prometheus-data:/prometheus"],
        "ports": ["127.0.0.1:${PROMETHEUS_PORT:-9090}:9090"],
        "healthcheck": _fetches("http://127.0.0.1:9090/-/ready"),
    }
    return Service("prometheus", fields | _LOCKED_DOWN | _LASTING)


def _grafana() -> Service:
    fields = {
        "image": GRAFANA,
        "user": f"{USER}:0",
        "environment": {
            "GF_SECURITY_ADMIN_PASSWORD__FILE": f"{ROOT}/grafana/{PASSWORD}",
            "GF_AUTH_ANONYMOUS_ENABLED": "true",
            "GF_AUTH_ANONYMOUS_ORG_ROLE": "Viewer",
            "GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH": f"{GRAFANA_BOARDS}/grid.json",
            "GF_ANALYTICS_REPORTING_ENABLED": "false",
            "GF_ANALYTICS_CHECK_FOR_UPDATES": "false",
            "GF_ANALYTICS_CHECK_FOR_PLUGIN_UPDATES": "false",
            "GF_PLUGINS_PREINSTALL_DISABLED": "true",  # or it downloads plugins as it starts
            "NO_PROXY": "prometheus",
        },
        "volumes": [
            "./grafana/datasources:/etc/grafana/provisioning/datasources:ro,z",
            "./grafana/providers:/etc/grafana/provisioning/dashboards:ro,z",
            f"./grafana/dashboards:{GRAFANA_BOARDS}:ro,z",
            _mount("grafana", read_only=True),
            "grafana-data:/var/lib/grafana",
        ],
        "ports": ["127.0.0.1:${GRAFANA_PORT:-3000}:3000"],
        "depends_on": _after("prometheus"),
        "healthcheck": _fetches("http://127.0.0.1:3000/api/health"),
    }
    return Service("grafana", fields | _LOCKED_DOWN | {"read_only": False} | _LASTING, "grafana")


def _mount(folder: str, read_only: bool = False) -> str:
    return f"folder-{folder}:{ROOT}/{folder}{':ro' if read_only else ''}"


def _after(*healthy: str) -> dict[str, dict[str, str]]:
    others = {name: {"condition": "service_healthy"} for name in healthy}
    return {"setup": {"condition": "service_completed_successfully"}} | others


def _asks_health(port: int) -> dict[str, Any]:
    return _check("python", "-S", "-c", _ASK_HEALTH.format(port))


def _fetches(url: str) -> dict[str, Any]:
    """Docker hands its own proxy to every container, and `-Y off` ignores that."""
    return _check("wget", "-q", "-Y", "off", "-O", "-", url)


def _check(*command: str) -> dict[str, Any]:
    return {"test": ["CMD", *command], "interval": "5s", "timeout": "5s", "start_period": "60s"}
