"""Hosts of a test's own: network namespaces on one switch, with no way to any other network."""

import ctypes
import os
import secrets
import subprocess
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from support.tools import missing, need_program

_CLONE_NEWNET = 0x40000000


class Hosts:
    """`hosts_file` gives each its name."""

    def __init__(self, folder, names):
        self._ip = need_program("ip")
        need_program("unshare")
        self._prefix = f"minga-{secrets.token_hex(3)}"
        self._addresses = {name: f"10.77.0.{n}" for n, name in enumerate(names, start=1)}
        self._made = []
        self.hosts_file = folder / "hosts"
        lines = [f"{address} {name}\n" for name, address in self._addresses.items()]
        self.hosts_file.write_text("".join(["127.0.0.1 localhost\n", *lines]))

    def __enter__(self):
        if subprocess.run(["unshare", "--net", "--mount", "true"], check=False).returncode:
            missing("root, to make network namespaces")
        try:
            switch = self._add("switch")
            self._do(switch, "link add br0 type bridge", "link set br0 up")
            for number, (name, address) in enumerate(self._addresses.items()):
                host, port = self._add(name), f"port{number}"
                cable = f"link add {port} type veth peer name eth0 netns {host}"
                self._do(switch, cable, f"link set {port} master br0 up")
                self._do(
                    host, f"addr add {address}/24 dev eth0", "link set eth0 up", "link set lo up"
                )
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_):
        for namespace in self._made:
            subprocess.run([self._ip, "netns", "delete", namespace], check=False)

    def enter(self, name):
        """What to put before a command to run it on a host, with mounts of its own."""
        return [self._ip, "netns", "exec", f"{self._prefix}-{name}", "unshare", "--mount"]

    def command(self, name, *command):
        named = 'mount --bind "$0" /etc/hosts && exec "$@"'
        return [*self.enter(name), "sh", "-c", named, self.hosts_file, *command]

    def call(self, name, function):
        """Call a function in a thread whose sockets are that host's."""

        def inside():
            with Path(f"/run/netns/{self._prefix}-{name}").open() as namespace:
                if ctypes.CDLL(None, use_errno=True).setns(namespace.fileno(), _CLONE_NEWNET):
                    raise OSError(os.strerror(ctypes.get_errno()))
            return function()

        with ThreadPoolExecutor(1) as thread:
            return thread.submit(inside).result()

    def cut_off(self, name):
        """Drop all of a host's packets in silence."""
        chains = (
            f'chain {way} {{ type filter hook {way} priority 0; {side} "eth0" drop; }}\n'
            for way, side in (("input", "iifname"), ("output", "oifname"))
        )
        self._nft(name, f"table inet cut {{\n{''.join(chains)}}}")

    def heal(self, name):
        self._nft(name, "delete table inet cut")

    def _nft(self, name, rules):
        command = [*self.enter(name), need_program("nft"), "-f", "-"]
        subprocess.run(command, input=rules + "\n", text=True, check=True)

    def _add(self, name):
        namespace = f"{self._prefix}-{name}"
        subprocess.run([self._ip, "netns", "add", namespace], check=True)
        self._made.append(namespace)
        return namespace

    def _do(self, namespace, *commands):
        batch = [self._ip, "-netns", namespace, "-batch", "-"]
        subprocess.run(batch, input="\n".join(commands) + "\n", text=True, check=True)
