"""One plan on the production cores of the channel `plan`."""

from collections import deque
from itertools import count

import numpy as np

from minga.launch.run_config import make_run_config
from minga.network.process import assemble_network
from minga_agent.lookahead.negotiator import PlanNegotiator
from minga_agent.plan_mailbox import PlanMailbox, PlanRequest, UnitState
from minga_broker.core import NETWORK
from minga_broker.messages.codec import decode, encode

_STARTS = count()


class Planning:
    """`carry(sender, receiver, message)` gives the copies of a message that arrive."""

    def __init__(self, scenario, carry=lambda sender, receiver, message: [message]):
        self.scenario, self._carry, self._now = scenario, carry, 0.0
        self.config = config = make_run_config(scenario, live=False)
        self._mailboxes = {name: PlanMailbox() for name in config.participants}
        boot = f"start {next(_STARTS)}"
        self.cores = {
            name: PlanNegotiator(config.public.for_agent(name, own), self._mailboxes[name], boot)
            for name, own in config.participants.items()
        }
        self._last = {}
        self.start_network()

    def start_network(self):
        self.cores[NETWORK] = assemble_network(self.config.network).planner

    def plan(self, interval=0, absent=()):
        """Everyone's answer, by name."""
        present = {name: it for name, it in self._mailboxes.items() if name not in absent}
        for name, mailbox in present.items():
            devices = self.config.participants[name].devices
            units = {
                key: UnitState(it.initial_state.running, np.inf, None)
                for key, it in devices.items()
                if it.traits.is_generator
            }
            socs = self._socs(name, interval)
            steps = self.scenario.intervals - interval
            request = PlanRequest(interval, steps, absent, "A test.", units, socs, frozenset())
            mailbox.requests.append(request)
        for _ in range(5000):
            self._now += 1.0
            self._deliver([(it, self.cores[it].wake(self._now)) for it in present])
            if all(it.answers for it in present.values()):
                self._last = {name: it.answers.pop() for name, it in present.items()}
                return self._last
        raise AssertionError("The plan stands still.")

    def _socs(self, name, interval):
        """As the last plan has them."""
        if not (plan := name in self._last and self._last[name].plan):
            return {}
        return {it.device: it.soc[interval - plan.interval - 1] for it in plan.devices if it.soc}

    def _deliver(self, sent):
        queue = deque(sent)
        while queue:
            sender, envelopes = queue.popleft()
            for receiver, message in envelopes:
                if NETWORK in (sender, receiver):
                    message = decode(encode(message), "plan")
                for copy in self._carry(sender, receiver, message):
                    queue.append((receiver, self.cores[receiver].receive(sender, copy, self._now)))


def powers_in(answers):
    """By the address of each device."""
    return {
        f"{name}.{it.device}": np.array(it.power)
        for name, answer in answers.items()
        for it in answer.plan.devices
    }
