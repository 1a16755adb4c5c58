"""The systemd unit of one folder."""

from collections.abc import Sequence

from minga.deploy.folder import COMMANDS, Role

HOME = "/var/lib/minga"
PROGRAM = "/opt/minga/bin/minga"
REPORT_SECONDS = 120
"""What a stopped recorder is given to write its report."""

_UNIT = """\
[Unit]
Description=Minga {role} ({folder})
Wants=network-online.target
After=network-online.target time-sync.target
StartLimitIntervalSec=0

[Service]
User=minga
ExecStart={program} {command} {home}/{folder}
{own}Restart=on-failure
RestartSec=5
# Status 2 is a fault in the folder's files, which a restart does not mend.
RestartPreventExitStatus=2
KillMode=mixed
UMask=0077

ProtectSystem=strict
ReadWritePaths={home}/{folder}
ProtectHome=true
PrivateTmp=true
{devices}
NoNewPrivileges=true
CapabilityBoundingSet=
ProtectClock=true
ProtectControlGroups=true
ProtectKernelModules=true
ProtectKernelTunables=true
RestrictAddressFamilies=AF_INET AF_INET6 AF_UNIX AF_NETLINK
RestrictNamespaces=true
RestrictSUIDSGID=true
LockPersonality=true

[Install]
WantedBy=multi-user.target
"""
_USB_PORTS = ("/dev/ttyUSB", "/dev/ttyACM", "/dev/serial/")
_USB_CLASSES = ("char-ttyUSB", "char-ttyACM")
_RELOAD = "ExecReload=/bin/kill -HUP $MAINPID\n"
_OWN_LINES: dict[Role, str] = {
    "agent": _RELOAD,
    "broker": _RELOAD,
    "recorder": f"TimeoutStopSec={REPORT_SECONDS}\n",
}


def service_name(folder: str) -> str:
    return f"minga-{folder}"


def unit_file(folder: str, role: Role, serial_ports: Sequence[str] = ()) -> str:
    """A folder's name holds only letters, digits, `-` and `_`, so it needs no quoting."""
    return _UNIT.format(
        role=role,
        folder=folder,
        program=PROGRAM,
        command=COMMANDS[role],
        home=HOME,
        own=_OWN_LINES.get(role, ""),
        devices=_device_lines(serial_ports),
    )


def _device_lines(ports: Sequence[str]) -> str:
    """A USB adapter is allowed by its class, since it may be plugged in after the start."""
    if not ports:
        return "PrivateDevices=true"
    allowed = (_USB_CLASSES if port.startswith(_USB_PORTS) else [port] for port in ports)
    lines = dict.fromkeys(f"DeviceAllow={each} rw" for group in allowed for each in group)
    return "\n".join(["DevicePolicy=closed", *lines, "SupplementaryGroups=dialout"])
