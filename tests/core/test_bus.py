"""The bus on real sockets, against the ways that such buses are known to fail."""

import socket
import subprocess
import sys
import time
from contextlib import ExitStack
from threading import Thread

import pytest
import zmq

from steadyhook.arrays import valid_header
from steadyhook.bus import RIG, Bus
from steadyhook.bus.endpoints import PORT_OFFSETS, sources
from steadyhook.config import Config
from steadyhook.config.files import validate
from steadyhook.config.network import PORT_COUNT, Hosts
from steadyhook.errors import InputError
from steadyhook.msg.perception_pb2 import DeckMap
from steadyhook.msg.sensors_pb2 import CameraFrame, Imu
from steadyhook.node import Envelope
from steadyhook.space.deck_map import MAX_CELLS
from steadyhook.topics import TOPICS

LIMIT_S = 20


@pytest.fixture
def join(network):
    with ExitStack() as stack:
        yield lambda process, *topics, members=RIG: stack.enter_context(Bus(network, process, topics, members))


def connect(publisher, *subscribers):
    deadline = time.monotonic() + LIMIT_S
    while any(publisher.process in subscriber.unheard for subscriber in subscribers):
        assert time.monotonic() < deadline
        publisher.receive()
        for subscriber in subscribers:
            subscriber.receive(0.005)


def collect(bus, count):
    envelopes, deadline = [], time.monotonic() + LIMIT_S
    while len(envelopes) < count and time.monotonic() < deadline:
        envelopes += bus.receive(0.02)
    return envelopes


def send_imu(bus, now_s, topic="imu_base", sample_s=None):
    bus.publish(Envelope(topic, Imu(header=valid_header(now_s if sample_s is None else sample_s))), now_s)


@pytest.mark.parametrize("order", [("imu", "gnc"), ("gnc", "imu")])
def test_nothing_is_lost_once_connected_in_either_start_order(join, order):
    buses = {}
    for process in order:
        buses[process] = join(process, "imu_base")
        time.sleep(0.15)
    connect(buses["imu"], buses["gnc"])
    for index in range(500):
        send_imu(buses["imu"], index)
    assert [message.header.sequence for _, message in collect(buses["gnc"], 500)] == list(range(1, 501))


def test_three_subscribers_on_two_topics_each_get_their_own_in_order(join):
    imu = join("imu")
    wanted = [("imu_base",), ("imu_boom",), ("imu_base", "imu_boom")]
    subscribers = [join("listener", *topics) for topics in wanted]
    connect(imu, *subscribers)
    sent = [(topic, float(index)) for index in range(200) for topic in ("imu_base", "imu_boom")]
    for topic, time_s in sent:
        send_imu(imu, time_s, topic)
    for subscriber, topics in zip(subscribers, wanted, strict=True):
        received = [(topic, message.header.sample_s) for topic, message in collect(subscriber, 200 * len(topics))]
        assert received == [item for item in sent if item[0] in topics]


def test_after_a_two_second_stall_only_fresh_data_is_left(join):
    imu, gnc = join("imu"), join("gnc", "imu_base")
    connect(imu, gnc)
    for index in range(401):
        send_imu(imu, index / 200)
    kept = gnc.fresh(collect(gnc, 401), 2.002)
    assert [message.header.sample_s for _, message in kept] == [index / 200 for index in range(381, 401)]
    assert gnc.losses.stale == 381


def test_age_counts_from_the_sample_but_a_late_sensor_is_left_for_the_node_to_name(join):
    imu, gnc = join("imu"), join("gnc", "imu_base")
    connect(imu, gnc)
    send_imu(imu, 10.0, sample_s=9.92)  # Fresh when sent, too old 50 ms later.
    send_imu(imu, 10.0, sample_s=9.5)
    assert [message.header.sample_s for _, message in gnc.fresh(collect(gnc, 2), 10.05)] == [9.5]


def test_a_subscriber_that_never_reads_holds_nobody_up_and_counts_what_it_lost(join):
    camera, stalled = join("boom_camera"), join("listener", "boom_frame")
    connect(camera, stalled)
    frame = CameraFrame(color=bytes(500_000))
    for _ in range(300):
        camera.publish(Envelope("boom_frame", frame), 0.0)
    received = []
    while batch := stalled.receive(0.5):
        received += batch
    camera.publish(Envelope("boom_frame", frame), 0.0)
    while received[-1].message.header.sequence < 301:
        received += collect(stalled, 1)
    assert stalled.losses.lost == 301 - len(received) > 100


def test_a_restarted_publisher_is_heard_again_and_no_loss_is_invented(network, join):
    gnc = join("gnc", "imu_base")
    for _ in range(2):
        with Bus(network, "imu", ()) as imu:
            connect(imu, gnc)
            for _ in range(5):
                send_imu(imu, 0.0)
            assert [message.header.sequence for _, message in collect(gnc, 5)] == [1, 2, 3, 4, 5]
        while "imu" not in gnc.unheard:
            gnc.receive(0.02)
    assert gnc.losses.lost == 0


def test_exit_is_prompt_with_unsent_messages_and_a_frozen_peer(network):
    listener = (
        "import os, signal; from steadyhook.bus import Bus; from steadyhook.config.network import Network\n"
        f"bus = Bus(Network(base_port={network.base_port}), 'listener', ['boom_frame'])\n"
        "while bus.unheard: bus.receive(0.05)\n"
        "print(flush=True); os.kill(os.getpid(), signal.SIGSTOP)"
    )
    camera = Bus(network, "boom_camera", ["gnc_state"])
    with subprocess.Popen([sys.executable, "-c", listener], stdout=subprocess.PIPE) as peer:
        try:
            while not zmq.select([peer.stdout.fileno()], [], [], 0.02)[0]:
                camera.receive()
            time.sleep(0.1)
            for _ in range(100):
                camera.publish(Envelope("boom_frame", CameraFrame(color=bytes(1 << 20))), 0.0)
            started = time.monotonic()
            camera.close()
            assert time.monotonic() - started < 2
        finally:
            peer.kill()


def test_closing_ends_although_a_peer_hangs_up_in_the_same_moment(network):
    """The moment lasts microseconds. To draw it out, ZeroMQ's thread is held on events that nobody reads yet."""
    imu, listener = Bus(network, "imu", ()), Bus(network, "listener", ["imu_base"])
    connect(imu, listener)
    context, pause_s = imu._gate.context, 0.05
    holds, readers, callers = [context.socket(zmq.PUB) for _ in range(2)], [], []
    for index, hold in enumerate(holds):
        callers.append(socket.create_connection(("127.0.0.1", hold.bind_to_random_port("tcp://127.0.0.1"))))
        hold.monitor(f"inproc://hold-{index}", zmq.EVENT_DISCONNECTED)

    def let_go():
        readers.append(context.socket(zmq.PAIR))
        readers[-1].connect(f"inproc://hold-{len(readers) - 1}")
        readers[-1].poll(1000)

    # Between the two holds the thread learns that the listener has gone, and gets no further.
    last_words = (lambda: send_imu(imu, 0.0), lambda: imu._outlet_of["imu_base"].close(linger=100))
    for step in (callers[0].close, listener.close, callers[1].close, let_go, *last_words, let_go):
        time.sleep(pause_s)
        step()
    for hold in holds:
        hold.monitor(None, 0)
    closing = Thread(target=imu.close, daemon=True)
    closing.start()
    closing.join(LIMIT_S)
    assert not closing.is_alive()


@pytest.fixture
def raw_imu(network):
    """Some other program on the IMUs' port, and a wait for it to have a subscriber."""
    with zmq.Context() as context, context.socket(zmq.XPUB) as raw:
        raw.linger = 0
        raw.bind(sources(TOPICS["imu_base"], network, RIG)[0].address)
        yield raw


def await_subscription(raw, bus):
    deadline = time.monotonic() + LIMIT_S
    while not (raw.poll(10) and raw.recv() == b"\1imu_base\0"):
        assert time.monotonic() < deadline
        assert bus.receive() == []


def good_frame():
    message = Imu(header=valid_header(1.0))
    message.header.sequence = 1
    return b"imu_base\0" + message.SerializeToString()


def test_malformed_bytes_are_counted_and_dropped(join, raw_imu):
    gnc = join("gnc", "imu_base")
    await_subscription(raw_imu, gnc)
    timeless = Imu(header={"sequence": 1, "publish_s": float("nan")}).SerializeToString()
    for frame in (b"\xff\xff\xff", b"", timeless):
        raw_imu.send(b"imu_base\0" + frame)
    raw_imu.send_multipart([b"imu_base\0", b"gnc_state\0"])
    raw_imu.send(good_frame())
    assert [message.header.sample_s for _, message in collect(gnc, 1)] == [1.0]
    assert gnc.losses.malformed == 5


def test_an_oversized_frame_is_refused_and_the_link_recovers(join, raw_imu):
    gnc = join("gnc", "imu_base")
    await_subscription(raw_imu, gnc)
    raw_imu.send(b"imu_base\0" + bytes(TOPICS["imu_base"].max_bytes))
    await_subscription(raw_imu, gnc)
    raw_imu.send(good_frame())
    assert len(collect(gnc, 1)) == 1
    assert gnc.losses.malformed == 1


def test_the_largest_map_fits_and_a_larger_message_is_not_sent(join):
    mapping, gnc = join("perception_mapping"), join("gnc", "deck_map")
    connect(mapping, gnc)
    heights = bytes(2 * MAX_CELLS**2)
    mapping.publish(Envelope("deck_map", DeckMap(floor_mm=heights, occupied_mm=heights)), 0.0)
    assert collect(gnc, 1)[0].message.floor_mm == heights
    with pytest.raises(ValueError, match="over the limit"):
        mapping.publish(Envelope("deck_map", DeckMap(floor_mm=4 * heights)), 0.0)


def test_only_a_topics_own_publisher_may_send_it(join):
    with pytest.raises(ValueError, match="does not let gnc publish imu_base"):
        send_imu(join("gnc"), 0.0)


def test_a_busy_port_is_one_clear_error(network, join):
    join("gnc")
    with pytest.raises(InputError, match=rf"port {network.base_port + PORT_OFFSETS['gnc']} .* in use.*base_port"):
        join("gnc")


def test_frames_stay_on_loopback_when_their_process_has_another_address(network):
    network = network.model_copy(update={"hosts": Hosts(perception_payload="127.0.0.2")})

    def listens(host, name):
        with socket.socket() as probe:
            return probe.connect_ex((host, network.base_port + PORT_OFFSETS[name])) == 0

    with Bus(network, "boom_camera", ()):
        assert listens("127.0.0.2", "boom_camera") and not listens("127.0.0.1", "boom_camera")
        assert listens("127.0.0.1", "boom_frame") and not listens("127.0.0.2", "boom_frame")


def test_a_rig_never_listens_to_a_simulator(network):
    assert all(source.process != "sim" for topic in TOPICS.values() for source in sources(topic, network, RIG))
    assert [source.process for source in sources(TOPICS["imu_base"], network, ("sim", "gnc"))] == ["sim"]


def test_the_ports_fit_their_block_with_two_left_for_the_launcher():
    assert max(PORT_OFFSETS.values()) < PORT_COUNT - 2


@pytest.mark.parametrize("host", ["0.0.0.0", "*", "jetson", "224.0.0.1"])
def test_a_host_must_be_one_computers_address(host, tmp_path):
    with pytest.raises(InputError, match=r"rig\.toml: network\.hosts\.gnc: should be"):
        validate(Config, {"network": {"hosts": {"gnc": host}}}, "rig.toml", tmp_path)
