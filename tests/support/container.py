"""Runs one Compose service as an engine would, with this machine's programs for its image.

Run it as root in a mount namespace of its own. Its argument is JSON: the `service` as
`docker compose config` gives it, the `command`, the folder of the `volumes`, the `hosts` file,
an empty folder for the `root`, and the `software` folders that stand in for the image.
"""

import json
import os
import subprocess
import sys
from pathlib import Path


def mount(*arguments):
    subprocess.run(["mount", *map(str, arguments)], check=True)


def bind(source, root, target, read_only=True):
    place = root / str(target).lstrip("/")
    place.parent.mkdir(parents=True, exist_ok=True)
    if Path(source).is_dir():
        place.mkdir(exist_ok=True)
    else:
        place.touch()
    mount("-o", "bind,ro" if read_only else "bind", source, place)


def build_root(job):
    service, root = job["service"], Path(job["root"])
    mount("-t", "tmpfs", "-o", "mode=755", "tmpfs", root)
    for folder in service.get("tmpfs", ()):
        (root / folder.lstrip("/")).mkdir()
        mount("-t", "tmpfs", "tmpfs", root / folder.lstrip("/"))
    for system in map(Path, ("/usr", "/bin", "/sbin", "/lib", "/lib64", "/etc/alternatives")):
        if system.exists():
            bind(system, root, system)
    for folder in job["software"]:
        bind(folder, root, folder)
    bind(job["hosts"], root, "/etc/hosts")
    for device in ("/dev/null", "/dev/urandom"):
        bind(device, root, device, read_only=False)
    (root / "proc").mkdir()
    mount("--rbind", "/proc", root / "proc")
    for volume in service["volumes"]:
        source = Path(job["volumes"], volume["source"])  # that of a bind mount is absolute
        bind(source, root, volume["target"], volume.get("read_only", False))
    if service.get("read_only"):
        mount("-o", "remount,ro", root)
    return root


def main():
    job = json.loads(sys.argv[1])
    service = job["service"]
    os.umask(0o022)
    os.chroot(build_root(job))
    os.chdir(service.get("working_dir", "/"))
    user, group = service["user"].split(":")
    assert service["cap_drop"] == ["ALL"]
    kept = "".join(f",+{name.lower()}" for name in service.get("cap_add", ()))
    limits = [f"--reuid={user}", f"--regid={group}", "--clear-groups", "--no-new-privs"]
    limits += ["--inh-caps=-all", f"--bounding-set=-all{kept}"]
    path = f"{Path(sys.executable).parent}:/usr/bin:/usr/sbin"
    environment = {"PATH": path, "LANG": "C.UTF-8"} | service.get("environment", {})
    os.execvpe("setpriv", ["setpriv", *limits, *job["command"]], environment)


if __name__ == "__main__":
    main()
