"""Carries reloads from the launcher to the processes of their participants."""

import threading
from collections.abc import Callable, Mapping

from minga.launch.children import Child
from minga_agent.reloading import Reload
from minga_broker.core import PLANT
from minga_plant.forecasts import NewForecasts


class Relay:
    """`ask` is called when a child has had SIGHUP, since only the launcher reads files."""

    def __init__(self, ask: Callable[[], None]) -> None:
        self.ask = ask
        self._children: Mapping[str, Child] = {}
        self._connected = threading.Event()

    def connect(self, children: Mapping[str, Child]) -> None:
        """By participant, with the plant if there is one, once all are running."""
        self._children = children
        self._connected.set()

    def post(self, reload: Reload) -> None:
        """From a thread that may wait for the children to start."""
        self._connected.wait()
        self._children[reload.name].say(reload.model_dump_json())

    def post_to_plant(self, news: NewForecasts) -> None:
        self._connected.wait()
        if plant := self._children.get(PLANT):
            plant.say(news.model_dump_json())
