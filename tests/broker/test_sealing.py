"""Seals with a hostile broker between them, which the tests play by hand."""

import itertools
import random
from collections import Counter

import pytest

from minga_broker.core import EVERYONE, OPERATOR, PLANT, RECORDER, Core, Subscription
from minga_broker.messages.codec import UnreadableError, decode, encode
from minga_broker.messages.field import Meters, Tick
from minga_broker.messages.market import Offer, Presence
from minga_broker.messages.records import Status
from minga_broker.mqtt.link import Link
from minga_broker.sealing.keyring import Keyring, new_keyrings
from minga_broker.sealing.keys import PrivateKey
from minga_broker.sealing.seal import HOLD_SECONDS, STREAMS_KEPT, Seal
from minga_broker.sealing.streams import GAPS_KEPT, NONCE_END

DAY = 86_400.0


def offer(number):
    return Offer(7, (), number, 1.5, 0.25, 1.0, b"")


class End:
    """One start of a core, with its seal and its own clock."""

    def __init__(self, keyring, *subscriptions):
        core = Core()
        core.name, core.subscriptions = keyring.name, subscriptions
        self.name, self.keyring, self.now = keyring.name, keyring, 0.0
        self.counts, self.heard = Counter(), []
        self.seal = Seal(core, keyring, self.counts)

    def frame(self, message, to="b"):
        ((_, payload),) = self.seal.seal([(to, message)])
        return payload

    def take(self, payload, sender="a", channel="peer"):
        opened = self.seal.open((channel, sender), payload, self.now)
        self.heard += [decode(plain, on) for on, plain in opened]

    @property
    def rounds(self):
        return [each.round for each in self.heard]


def talk(sender, envelopes, *others):
    """Deliver these and all that follows from them. Gives every payload that the broker saw."""
    ends, seen = (sender, *others), []
    packets = [(sender, *each) for each in sender.seal.seal(envelopes)]
    while packets:
        for source, (channel, receiver), payload in packets:
            seen.append(payload)
            for end in (each for each in ends if receiver in (each.name, EVERYONE)):
                end.take(payload, source.name, channel)
        packets = [(end, *each) for end in ends for each in end.seal.seal([])]
    return seen


@pytest.fixture
def keys():
    return new_keyrings(["a", "b", "c", PLANT, RECORDER, OPERATOR])


@pytest.fixture
def pair(keys):
    """`b` has heard round 1 from `a`."""
    a, b = End(keys["a"]), End(keys["b"])
    talk(a, [("b", offer(1))], b)
    return a, b


def test_the_first_messages_wait_for_the_proof_and_none_is_in_clear(keys):
    a, b = End(keys["a"]), End(keys["b"])
    seen = talk(a, [("b", offer(1)), ("b", offer(2))], b)
    assert (b.heard, b.counts, len(seen)) == ([offer(1), offer(2)], {}, 4)
    assert not any(b"price" in payload for payload in seen)
    with pytest.raises(UnreadableError, match="it is sealed, and this process has no keys"):
        decode(seen[0], "peer")


def test_any_changed_bit_or_cut_is_dropped_and_spoils_nothing(pair):
    a, b = pair
    frame = a.frame(offer(2))
    for at, bit in itertools.product(range(len(frame)), range(8)):
        b.take(frame[:at] + bytes([frame[at] ^ 1 << bit]) + frame[at + 1 :])
    for length in range(len(frame)):
        b.take(frame[:length])
    assert (b.rounds, b.counts) == ([1], {"forged": 9 * len(frame) - 9, "unsealed": 9})
    b.take(frame)
    assert b.rounds == [1, 2]


def test_a_frame_opens_only_on_its_own_topic_in_its_own_grid(keys, pair):
    a, b = pair
    frame, c = a.frame(offer(2)), End(keys["c"])
    private, public = keys["b"].held
    abroad = End(Keyring("b", private, public.model_copy(update={"grid": "other"})))
    c.take(frame)
    abroad.take(frame)
    a.take(frame, "b")
    b.take(frame, "c")
    b.take(frame, "a", "plan")
    b.take(frame, "nobody")
    b.take(frame, "a", "no channel")
    assert [end.counts["forged"] for end in (c, abroad, a, b)] == [1, 1, 1, 4]
    assert b.rounds == [1]


def test_an_admitted_participant_cannot_speak_for_another(keys, pair):
    private, public = keys["c"].held
    pair[1].take(End(Keyring("a", private, public)).frame(offer(2)))
    assert (pair[1].rounds, pair[1].counts) == ([1], {"forged": 1})


def test_clear_text_is_refused_but_for_the_plants_ticks(pair):
    _, b = pair
    tick = Tick("run", 0, 1, 0.0, 50.0)
    disguised = bytes([encode(tick)[0] + 3]) + encode(tick)[1:] + encode(Meters(0, []))[4:]
    assert decode(disguised, "measure") == Meters(0, [])
    b.take(encode(offer(2)))
    b.take(encode(Presence("left", "boot", 0.0, 0.0, "j")), channel="presence")
    b.take(disguised, PLANT, "measure")
    b.take(encode(tick), PLANT, "measure")
    assert (b.heard[1:], b.counts) == ([tick], {"unsealed": 3})


def test_loss_repeats_and_reordering_deliver_each_survivor_once(pair):
    (a, b), draw = pair, random.Random(1)
    frames = {number: a.frame(offer(number)) for number in range(2, GAPS_KEPT)}
    arrivals = draw.choices(list(frames), k=2 * len(frames))
    for number in arrivals:
        b.take(frames[number])
    assert b.rounds[1:] == list(dict.fromkeys(arrivals))
    assert b.counts == {"repeated": len(arrivals) - len(set(arrivals))}


@pytest.mark.parametrize("lost", ["challenge", "proof"])
def test_a_lost_handshake_is_made_up_for_and_loses_no_message(keys, lost):
    a, b = End(keys["a"]), End(keys["b"])
    b.take(a.frame(offer(1)))
    ((_, challenge),) = b.seal.seal([])
    if lost == "proof":
        a.take(challenge, "b")
        assert a.seal.seal([])
    b.now += 1
    b.seal.wake(b.now)
    talk(b, [], a)
    assert b.rounds == [1]


@pytest.mark.parametrize("clock", [0, DAY, -DAY])
@pytest.mark.parametrize("restarted", ["a", "b", "ab"])
def test_nothing_is_taken_twice_across_restarts_whatever_the_clocks(keys, restarted, clock):
    ends = {name: End(keys[name]) for name in "ab"}
    recorded = talk(ends["a"], [("b", offer(1)), ("b", offer(2))], ends["b"])
    ends |= {name: End(keys[name]) for name in restarted}
    a, b = ends.values()
    b.heard, b.now = [], clock
    for payload in recorded:  # the old challenge and its proof among them
        b.take(payload)
        a.take(payload, "b")
    talk(b, [], a)
    b.seal.wake(clock - 2 * HOLD_SECONDS)
    assert b.heard == []
    assert b.counts["stale"] == 2 if "b" in restarted else b.counts["repeated"] == 3
    talk(a, [("b", offer(3))], b)
    assert b.rounds == [3]


def test_a_stream_that_was_forgotten_cannot_be_replayed(keys):
    a, b = End(keys["a"]), End(keys["b"])
    recorded = talk(a, [("b", offer(1))], b)
    for _ in range(STREAMS_KEPT + 2):
        talk(End(keys["a"]), [("b", offer(2))], b)
    for payload in recorded:
        b.take(payload)
    talk(b, [], a)
    talk(a, [("b", offer(3))], b)
    assert (b.rounds.count(1), b.rounds[-1], b.counts["stale"]) == (1, 3, 1)


def test_cores_that_share_a_key_never_share_a_stream(keys):
    """As do the threads of a participant, its restarts, and a second copy of it."""
    ends = [End(keys["a"]) for _ in range(20)]
    frames = [end.frame(offer(1)) for end in ends for _ in range(5)]
    assert len({frame[:NONCE_END] for frame in frames}) == len(frames)
    assert len({frame[NONCE_END:-16] for frame in frames}) == len(frames)


def test_heartbeats_reach_the_neighbours_the_sender_and_a_second_copy(keys):
    listens = [Subscription("presence", EVERYONE, name) for name in "ab"]
    a, copy, b, c = (End(keys[name], *listens) for name in "aabc")
    beats = [Presence("active", "boot", 0.0, float(clock), "j") for clock in range(2)]
    for beat in beats:
        assert not any(b"boot" in each for each in talk(a, [(EVERYONE, beat)], copy, b, c))
    assert (a.heard, b.heard, copy.heard, c.heard) == (beats, beats, beats[1:], [])


def test_a_status_shows_the_drops_to_the_recorder_and_to_each_visit(keys, pair):
    a, b = pair
    frame = a.frame(offer(2))
    for payload in (frame[:-1], frame, frame):
        b.take(payload)
    recorder = End(keys[RECORDER])
    for clock in (1.0, 2.0):
        visit, b.now = End(keys[OPERATOR], Subscription("record", RECORDER)), clock
        talk(b, [(RECORDER, Status("j", 1, 0, "running", clock))], recorder, visit)
        status = visit.heard[-1]
        assert status == recorder.heard[-1]
        assert status.counts == {"dropped_forged": 1, "dropped_repeated": 1}
        assert "under the name 'a', which was changed or forged" in status.problems[0]
    event = End(keys[OPERATOR], Subscription("answer", OPERATOR))
    talk(b, [(RECORDER, Status("j", 1, 0, "running", 100.0))], recorder, event)
    assert (recorder.heard[-1].problems, event.heard) == ([], [])


def test_optional_keys_speak_clear_until_the_other_requires_them(keys):
    optional = keys["a"].public.model_copy(update={"required": False})
    for name in "ab":
        keys[name].update(optional)
    a, b = End(keys["a"]), End(keys["b"])
    assert talk(a, [("b", offer(1))], b) == [encode(offer(1))]
    keys["b"].update(keys["c"].public)
    talk(a, [("b", offer(2))], b)
    assert encode(offer(3)) not in talk(a, [("b", offer(3))], b)
    talk(b, [("a", offer(4))], a)
    assert (a.rounds, b.rounds, b.counts) == ([4], [1, 3], {"unsealed": 1})


def test_a_running_seal_learns_of_new_replaced_and_revoked_keys(keys, pair):
    a, b = pair
    private = PrivateKey.generate()
    public = keys["a"].public.with_key("new", private.public(), 0.0)
    new = End(Keyring("new", private, public))
    assert b.seal.seal([("new", offer(1))]) == []
    under_way = a.frame(offer(2))
    keys["b"].update(public)
    b.take(under_way)
    talk(new, [("b", offer(3))], b)

    replacement = PrivateKey.generate()
    public = public.with_key("a", replacement.public(), 0.0).with_key("new", None, 0.0)
    keys["b"].update(public)
    talk(a, [("b", offer(4))], b)
    talk(new, [("b", offer(5))], b)
    keys["a"].update(public, replacement)
    talk(a, [("b", offer(6))], b)
    assert (b.rounds, b.counts) == ([1, 2, 3, 6], {"forged": 2})


def test_a_retired_key_vouches_only_for_its_own_time(keys):
    signature = keys["a"].sign(b"trade")
    later = Keyring.public_only(keys["a"].public.with_key("a", PrivateKey.generate().public(), 9))
    assert [later.verify("a", signature, b"trade", at) for at in (None, 9, 10)] == [1, 1, 0]
    assert not later.verify("a", signature, b"another")
    assert not later.verify("b", signature, b"trade")
    assert not later.verify("a", b"short", b"trade")


def test_a_link_carries_its_keyring_to_a_child_and_never_shows_it(keys):
    link = Link(grid="grid", urls=["localhost"], keyring=keys["a"])
    assert Link.model_validate_json(link.model_dump_json()).keyring.held == keys["a"].held
    assert keys["a"].held[0].signing not in repr((link, keys["a"].held))
