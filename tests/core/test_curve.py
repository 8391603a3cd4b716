"""Keys, and who gets through with which. Every socket is the test's own, on loopback."""

import re
import shutil
import stat
import time

import pytest
import zmq

from link_bench import HOSTS, deal_keys, until
from steadyhook.arrays import valid_header
from steadyhook.bus import Bus
from steadyhook.bus.endpoints import probe_endpoint
from steadyhook.bus.keys import load_keyring, make_keys
from steadyhook.config.network import Hosts, Network
from steadyhook.errors import InputError
from steadyhook.msg.operator_pb2 import OperatorCommand
from steadyhook.msg.perception_pb2 import DeckMap
from steadyhook.msg.system_pb2 import Probe
from steadyhook.node import Envelope
from steadyhook.topics import TOPICS

GNC, OPERATOR = HOSTS["gnc"], HOSTS["operator"]


@pytest.fixture
def keyed(network, tmp_path):
    """The network as seen with one folder of keys. `stranger` has the public keys, but nobody has its own."""
    deal_keys(tmp_path, "laptop")
    make_keys(tmp_path / "stranger", "stranger")
    for path in (tmp_path / "all").glob("*.key"):
        shutil.copy(path, tmp_path / "stranger")
    return lambda name: Network(base_port=network.base_port, hosts=HOSTS, keys_folder=name and tmp_path / name)


def commands_heard(publisher, *subscribers, for_s=0.7):
    """How many commands each subscriber gets, over a time that starts once the first of them has had one."""
    counts, deadline = [0] * len(subscribers), time.monotonic() + 20
    while time.monotonic() < deadline:
        publisher.publish(Envelope("operator_command", OperatorCommand(header=valid_header(1.0), enable=True)), 1.0)
        publisher.receive()
        counts = [count + len(bus.receive(0.01)) for count, bus in zip(counts, subscribers, strict=True)]
        if counts[0]:
            deadline = min(deadline, time.monotonic() + for_s)
    return counts


def test_only_a_listed_key_can_listen(keyed):
    def listener(name):
        return Bus(keyed(name), "listener", ["operator_command"])

    with (
        Bus(keyed(OPERATOR), "operator", ()) as operator,
        listener("stranger") as stranger,
        listener(None) as keyless,
        listener("laptop") as laptop,
    ):
        listed, *others = commands_heard(operator, laptop, stranger, keyless)
        assert listed and others == [0, 0]
        assert stranger.unheard == keyless.unheard == {"operator"}


@pytest.mark.parametrize("name", [None, "stranger", "laptop"])
def test_nobody_else_can_command_from_the_operators_address_and_the_real_one_is_heard_after(keyed, tmp_path, name):
    if name:  # It believes itself to be the operator, and admits everyone.
        shutil.copy(tmp_path / name / f"{name}.key", tmp_path / name / f"{OPERATOR}.key")
    with Bus(keyed(GNC), "gnc", ["operator_command"]) as gnc:
        with Bus(keyed(name), "operator", ()) as impostor, Bus(keyed(name), "listener", ["operator_command"]) as friend:
            believed, obeyed = commands_heard(impostor, friend, gnc)
        assert believed and not obeyed
        with Bus(keyed(OPERATOR), "operator", ()) as operator:
            assert commands_heard(operator, gnc, for_s=0) != [0]


def test_only_a_listed_key_can_probe(keyed):
    with (
        Bus(keyed(OPERATOR), "operator", ()) as operator,
        Bus(keyed("stranger"), "listener", ()) as stranger,
        Bus(keyed("laptop"), "listener", ()) as laptop,
        zmq.Context() as context,
        context.socket(zmq.DEALER) as plain,
    ):
        plain.linger = 0
        plain.connect(probe_endpoint("operator", operator.network).address)
        plain.send(Probe(asked_s=3).SerializeToString())
        askers, asked = {1: stranger.asker("operator"), 2: laptop.asker("operator")}, []

        def ask():
            for number, asker in askers.items():
                asker.ask(Probe(asked_s=number))
            asked.extend(probe.asked_s for _, probe in operator.answerers[0].questions())
            return len(asked) > 20

        until(ask)
        assert set(asked) == {2}


def test_the_size_limit_is_the_same_under_encryption(keyed):
    limit = TOPICS["deck_map"].max_bytes
    largest = DeckMap(header={"sequence": 1, "publish_s": 1.0}, floor_mm=bytes(limit - 100))
    largest.floor_mm += bytes(limit - len(b"deck_map\0") - largest.ByteSize())
    with Bus(keyed(GNC), "perception_mapping", ()) as mapping, Bus(keyed(GNC), "gnc", ["deck_map"]) as gnc:
        until(lambda: not (mapping.receive() or gnc.receive() or gnc.unheard))
        mapping.publish(Envelope("deck_map", largest), 1.0)
        assert until(gnc.receive)[0].message == largest
        mapping._outlet_of["deck_map"].send(b"deck_map\0" + largest.SerializeToString() * 2)
        until(lambda: gnc.receive() or gnc.losses.malformed)
        assert gnc.losses.malformed == 1 and not gnc.receive()


def test_no_bus_opens_without_keys_once_a_host_is_off_loopback(network):
    network = network.model_copy(update={"hosts": Hosts(drives="192.0.2.7")})
    with pytest.raises(InputError, match=r"keys_folder is needed.*hosts\.drives \(192\.0\.2\.7\)"):
        Bus(network, "listener", ())


def test_a_computer_off_loopback_is_never_trusted_without_its_own_public_key(keyed):
    with pytest.raises(InputError, match=r"has no 192\.0\.2\.7\.key"):
        load_keyring(keyed(GNC)).public_at("192.0.2.7")


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda secret: secret.unlink(), "must hold one secret key.*has none"),
        (lambda secret: secret.chmod(0o644), "mode 0644: run chmod 600"),
        (lambda secret: secret.chmod(0o640), "mode 0640"),
        (lambda secret: secret.write_text("~" * 40), "not a key"),
        (lambda secret: secret.write_text("#" * 40), "not a key"),
        (lambda secret: secret.write_text(""), "not a key"),
        (lambda secret: secret.write_bytes(zmq.curve_keypair()[1]), "is not the pair of"),
        (lambda secret: shutil.copy(secret, secret.with_name("other.key_secret")), "has 127.*, other"),
        (lambda secret: shutil.rmtree(secret.parent), "cannot be read"),
    ],
)
def test_a_bad_secret_key_is_one_clear_error(keyed, tmp_path, spoil, message):
    spoil(tmp_path / GNC / f"{GNC}.key_secret")
    with pytest.raises(InputError, match=message):
        Bus(keyed(GNC), "gnc", ())


def test_another_computers_secret_key_is_refused_at_the_start(keyed):
    with pytest.raises(InputError, match=re.escape(f"secret key of {GNC}, but this computer is {OPERATOR}")):
        Bus(keyed(GNC), "operator", ())


def test_keys_are_private_and_never_overwritten(tmp_path):
    assert make_keys(tmp_path, "a", "b", "a") == {"a": True, "b": True}
    assert stat.S_IMODE((tmp_path / "a.key_secret").stat().st_mode) == 0o600
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    assert len(set(before.values())) == 4
    (tmp_path / "a.key").unlink()
    (tmp_path / "b.key_secret").unlink()
    del before[tmp_path / "b.key_secret"]
    assert make_keys(tmp_path, "a", "b") == {"a": False, "b": False}
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


@pytest.mark.parametrize("name", ["../a", "", ".a", "a b", "a" * 65])
def test_a_bad_name_makes_no_key_at_all(tmp_path, name):
    with pytest.raises(InputError, match="cannot name a key"):
        make_keys(tmp_path / "keys", "good", name)
    assert not list(tmp_path.iterdir())
