"""Delivers each interval, then replays every study under every law, in lockstep with the sites.

A trial is one delivery, or one study under one law. It opens by asking every site for its
set-points, and handing it the readings of the delivery before. Then:

- Tick k+1 is sent only when every regulating site has answered tick k.
- In a study, the answer to tick k acts from sample k+1 to sample k+2.
- A question is repeated to whoever has not answered it, and any other message is dropped.

So the network decides how long a trial takes, and never a number in it.
"""

from collections import deque
from collections.abc import Generator, Mapping
from dataclasses import replace
from itertools import count
from typing import Literal, NamedTuple

from minga_broker.core import EVERYONE, PLANT, RECORDER, Core, Envelope, PeriodicTimer, Subscription
from minga_broker.feed import replay
from minga_broker.messages.base import Message
from minga_broker.messages.field import Command, Meters, Opening, Ready, SetPoints, Tick
from minga_broker.messages.records import Metered, Replay
from minga_broker.wording import some_of
from minga_model.control import Law
from minga_plant.delivery import Delivery
from minga_plant.equipment import PlantConfig
from minga_plant.grid import Grid, GridError
from minga_plant.journal import STATUS_PERIOD, PlantLog
from minga_plant.meter import Meter
from minga_plant.protection import Protection, samples_in
from minga_plant.settings import Event, Study
from minga_plant.trace import Trace

RESEND_PERIOD = 0.05
SILENCE = 5.0
"""Seconds without an answer to a tick, after which the status names who is awaited."""
BATCH = 200
"""Samples run at a stretch while no site regulates."""


class Question(NamedTuple):
    """A message, and the sites that must answer it before the trial goes on."""

    message: Opening | Tick
    sites: list[str]


Answers = Mapping[str, Ready | Command]
Script = Generator[Question | None, Answers, None]
"""Yields a question and is sent its answers, or yields None to let the host do other work."""


class StudyPlant(Core):
    """The plant of a run that is not live."""

    name = PLANT
    subscriptions = (Subscription("command", PLANT), Subscription("replay", PLANT, RECORDER))

    def __init__(self, config: PlantConfig, log_id: str) -> None:
        self.log = PlantLog(log_id)
        self.finished = False
        self._config = config
        self._counts = {"trials": 0, "samples": 0, "ticks": 0, "resends": 0, "rejected": 0}
        self._status, self._resend = PeriodicTimer(STATUS_PERIOD), PeriodicTimer(RESEND_PERIOD)
        self._outbox: list[Envelope] = []
        self._question: Opening | Tick | None = None
        self._asked_at = 0.0
        self._awaited: dict[str, None] = {}
        self._answers: dict[str, Ready | Command] = {}
        self._meters: dict[str, Meters] = {}  # that the open question hands over
        self._script = self._run_all()
        next(self._script)

    @property
    def due(self) -> float:
        if self.finished:
            return self._status.due
        return min(self._status.due, self._resend.due) if self._awaited else 0.0

    def wake(self, now: float) -> list[Envelope]:
        if self._question and self._awaited:
            if self._resend.fires(now):
                self._outbox += [self._address(site, self._question) for site in self._awaited]
                self._counts["resends"] += isinstance(self._question, Tick)
        elif not self.finished:
            self._proceed(now)
        return self._post(now)

    def receive(self, sender: str, message: Message, now: float) -> list[Envelope]:
        if isinstance(message, Replay):
            return replay(self.log, message)
        if not isinstance(message, Ready | Command) or not self._awaits(sender, message):
            return []
        del self._awaited[sender]
        self._answers[sender] = message
        if self._awaited:
            return []
        self._proceed(now)
        return self._post(now)

    def reject(self, sender: str, reason: str, now: float) -> list[Envelope]:
        self._counts["rejected"] += 1
        return []

    def leave(self, now: float) -> list[Envelope]:
        return [self._report("done" if self.finished else "left", now)]

    def _awaits(self, sender: str, answer: Ready | Command) -> bool:
        asked = self._question
        if asked is None or sender not in self._awaited:
            return False
        if (answer.run, answer.trial) != (asked.run, asked.trial):
            return False
        if isinstance(answer, Command):
            return isinstance(asked, Tick) and answer.tick == asked.tick
        return isinstance(asked, Opening)

    def _proceed(self, now: float) -> None:
        """Hand the script its answers, and send its next question."""
        answers, self._answers, self._question = self._answers, {}, None
        try:
            question = self._script.send(answers)
        except StopIteration:
            self.finished = True
            self._status.due = 0.0
            return
        if question is None:
            return
        self._question, self._awaited = question.message, dict.fromkeys(question.sites)
        self._asked_at = now
        self._resend.restart(now)
        receivers = [EVERYONE] if isinstance(question.message, Tick) else question.sites
        self._outbox += [self._address(receiver, question.message) for receiver in receivers]

    def _address(self, receiver: str, message: Opening | Tick) -> Envelope:
        if isinstance(message, Opening) and receiver in self._meters:
            return receiver, replace(message, meters=self._meters[receiver])
        return receiver, message

    def _post(self, now: float) -> list[Envelope]:
        envelopes, self._outbox = self._outbox, []
        if self._status.fires(now):
            envelopes.append(self._report("done" if self.finished else "running", now))
        return envelopes

    def _report(self, state: Literal["running", "done", "left"], now: float) -> Envelope:
        problems = []
        if isinstance(self._question, Tick) and now - self._asked_at > SILENCE:
            problems.append(f"The study waits for {some_of(list(self._awaited))} to answer.")
        return self.log.status(state, now, problems=problems, counts=dict(self._counts))

    def _run_all(self) -> Script:
        yield None
        if self._config.deliveries:
            yield from self._deliver_all()
        settings = self._config.settings
        for name, study in settings.studies.items():
            last = max(samples_in(study.duration, settings.sample), 1)
            for law in settings.laws:
                self._counts["trials"] += 1
                trace = Trace(self._config, self.log, name, law, last)
                try:
                    yield from self._run_trial(study, law, trace, last)
                except GridError as error:
                    self._outbox += trace.fail(str(error))

    def _open(
        self, interval: int, law: Law, steady: bool = False
    ) -> Generator[Question, Answers, dict[str, Ready]]:
        opening = Opening(self.log.id, self._counts["trials"], interval, law, steady)
        answers = yield Question(opening, list(self._config.equipment))
        self._meters = {}
        return {site: it for site in self._config.equipment if type(it := answers[site]) is Ready}

    def _deliver_all(self) -> Script:
        """One opening more than there are intervals hands over the last readings."""
        config, delivery = self._config, Delivery(self._config)
        for interval in range(config.deliveries + 1):
            self._counts["trials"] += 1
            ready = yield from self._open(
                interval, "none" if config.stand_in else config.settings.law, True
            )
            if interval < config.deliveries:
                deviation = yield from self._deliver(delivery, ready)
                readings = delivery.readings()
                entry = Metered(self.log.id, self.log.last + 1, interval, deviation, readings)
                self._outbox.append(self.log.publish(entry))
                self._meters = {site: Meters(interval, own) for site, own in readings.items()}

    def _deliver(
        self, delivery: Delivery, ready: Mapping[str, Ready]
    ) -> Generator[Question, Answers, float | None]:
        """Put each of the delivery's candidate frequencies to the sites."""
        regulators = [site for site, answer in ready.items() if answer.regulates]
        probing = delivery.settle({site: it.point for site, it in ready.items() if it.point})
        try:
            frequency = next(probing)
            for tick in count():
                probe = Tick(self.log.id, self._counts["trials"], tick, 0.0, frequency)
                answers = (yield Question(probe, regulators)) if regulators else {}
                commands = {site: it for site in regulators if type(it := answers[site]) is Command}
                frequency = probing.send(commands)
        except StopIteration as end:
            deviation: float | None = end.value
        return deviation

    def _run_trial(self, study: Study, law: Law, trace: Trace, last: int) -> Script:
        grid = Grid(self._config)
        ready = yield from self._open(study.interval, law)
        grid.start_from(_set_points(ready, study.interval))
        regulators = [site for site, answer in ready.items() if answer.regulates]
        yield from self._run_samples(study, grid, regulators, trace, last)

    def _run_samples(
        self, study: Study, grid: Grid, regulators: list[str], trace: Trace, last: int
    ) -> Script:
        run, trial, sample = self.log.id, self._counts["trials"], self._config.settings.sample
        protection, meter = Protection(grid, self._config), Meter(self._config.settings)
        events = deque(sorted(study.events, key=lambda event: event.at))
        for tick in range(last + 1):
            self._outbox += trace.observe(tick, grid)
            while events and samples_in(events[0].at, sample) <= tick:
                _disturb(grid, events.popleft())
            protection.watch(tick * sample)
            if grid.dark or tick == last:
                protection.stay_dark(last - tick)
                break
            answers: Answers = {}
            if regulators:
                self._counts["ticks"] += 1
                measured = Tick(run, trial, tick, tick * sample, meter.read(grid.frequency))
                answers = yield Question(measured, regulators)
            elif tick % BATCH == 0:
                yield None
            grid.advance()
            self._counts["samples"] += 1
            for site, command in answers.items():
                if isinstance(command, Command):
                    grid.command(site, command.powers, command.premiums)
        self._outbox += trace.end(protection)


def _set_points(ready: Mapping[str, Ready], interval: int) -> dict[str, SetPoints]:
    points = {site: answer.point for site, answer in ready.items() if answer.point}
    if lacking := [site for site in ready if site not in points]:
        raise GridError(
            f"Interval {interval} has no set-points for {some_of(lacking)}. "
            "Study an interval that the market ran and cleared."
        )
    return points


def _disturb(grid: Grid, event: Event) -> None:
    grid.disturb(event.device, "trip" if event.trip else "change", event.change or 0.0)
