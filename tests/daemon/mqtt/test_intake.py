"""Messages keep coming in, or the daemon says that they do not. The real daemon, on a real broker."""

import asyncio
import socket
import time
from contextlib import asynccontextmanager
from pathlib import Path

import pytest

from gaslift.daemon import Config, Daemon
from gaslift.daemon.inputs.messages import Message, Refusal
from gaslift.daemon.mqtt import tuning
from gaslift.daemon.mqtt.inbox import Inbox
from support.pad import pad_field
from support.relay import CONNACK, PUBACK, PUBLISH, Relay
from support.services import Mosquitto, Watcher

ROOT, WINDOW = "gaslift/pad", 5
NARROW = f"allow_anonymous true\nmax_inflight_messages {WINDOW}"
SHIPPED_ACL = Path(__file__).parents[3] / "config/mosquitto/acl"


@pytest.fixture
def hurried(monkeypatch):
    quick = {"POLL": 0.02, "ECHO_WITHIN": 0.2, "REPEAT_STATUS": 0.1, "STALLED_AFTER": 0.3}
    for name, seconds in quick.items():
        monkeypatch.setattr(tuning, name, seconds)


async def until(condition):
    async with asyncio.timeout(30):
        while not condition():
            await asyncio.sleep(0.01)


@asynccontextmanager
async def running(**mqtt):
    daemon = Daemon(Config(format=1, field="unused", mqtt=mqtt, http={"port": 0}), pad_field())
    stop = asyncio.Event()
    task = asyncio.create_task(daemon.run(stop))
    try:
        await daemon.ready.wait()
        yield daemon
    finally:
        stop.set()
        await task


def send_orders(watcher, count):
    """The last of them shuts A."""
    for _ in range(count):
        watcher.send("override/B", {"time": time.time(), "mode": "auto"})
    watcher.send("override/A", {"mode": "shut"})


async def test_a_backlog_that_comes_in_one_read_with_the_connack_is_acknowledged(tmp_path, monkeypatch):
    monkeypatch.setattr(tuning, "STALLED_AFTER", 600)  # so that no new connection hides the fault
    held = []

    def in_one_piece(kind, from_daemon, packet):
        if kind == CONNACK or (held and kind == PUBLISH and not from_daemon):
            held.append(packet)
            return b"".join(held.pop(0) for _ in range(WINDOW + 1)) if len(held) > WINDOW else b""
        return packet

    with Mosquitto(tmp_path, NARROW) as broker, Watcher(broker.port, ROOT) as watcher:
        async with running(port=broker.port):
            pass
        send_orders(watcher, 3 * WINDOW)
        with Relay(broker.port, change=in_one_piece) as relay:
            async with running(port=relay.port) as daemon:
                await until(lambda: "A" in daemon.snapshot.overrides)
                assert len(relay.connections) == 1


@pytest.mark.parametrize("protocol", ["3.1.1", "5"])
async def test_a_stall_is_named_and_a_new_connection_ends_it(tmp_path, hurried, protocol):
    losing = []

    def loses_acknowledgements(kind, from_daemon, packet):
        return b"" if losing and kind == PUBACK and from_daemon and len(relay.connections) == 1 else packet

    with (
        Mosquitto(tmp_path, NARROW) as broker,
        Watcher(broker.port, ROOT) as watcher,
        Relay(broker.port, change=loses_acknowledgements) as relay,
    ):
        async with running(port=relay.port, protocol=protocol) as daemon:
            await until(lambda: daemon._link.inbox.last_taken > 0)
            losing.append(True)
            await asyncio.to_thread(send_orders, watcher, 3 * WINDOW)
            await until(lambda: "A" in daemon.snapshot.overrides and daemon.snapshot.state == "online")
        assert any("may not be arriving" in " ".join(each["reasons"]) for each in watcher.all("status"))
    assert len(relay.connections) == 2


async def test_a_stall_that_lasts_stays_in_the_status(tmp_path, hurried):
    stalled = [True]

    def loses_messages(kind, from_daemon, packet):
        at_qos_1 = kind == PUBLISH and packet[0] & 6
        return b"" if stalled and at_qos_1 and not from_daemon else packet

    with Mosquitto(tmp_path) as broker, Relay(broker.port, change=loses_messages) as relay:
        async with running(port=relay.port) as daemon:
            await until(lambda: len(relay.connections) == 2 and "broker" not in daemon.snapshot.faults)
            await asyncio.sleep(1.5)
            assert (daemon.snapshot.faults.keys(), len(relay.connections)) == ({"intake"}, 2)
            stalled.clear()
            daemon._link.connection._socket.shutdown(socket.SHUT_RDWR)
            await until(lambda: daemon.snapshot.state == "online")


@pytest.mark.parametrize("broker_kind", ["shipped ACL", "status hidden", "embedded"])
async def test_a_quiet_plant_is_no_stall(tmp_path, hurried, caplog, broker_kind):
    rules = SHIPPED_ACL.read_text()
    if broker_kind == "status hidden":
        rules = rules.replace("readwrite gaslift/+/status", "write gaslift/+/status")
    (tmp_path / "acl").write_text(rules)
    with Mosquitto(tmp_path, f"allow_anonymous true\nacl_file {tmp_path / 'acl'}") as broker:
        own = {"embedded": True, "port": 0}
        async with running(
            **own if broker_kind == "embedded" else {"port": broker.port, "username": "gaslift"}
        ) as daemon:
            connection = daemon._link.connection
            await until(lambda: daemon.snapshot.advice)
            await asyncio.sleep(1.5)
            assert (daemon.snapshot.reasons, daemon._link.connection) == ((), connection)
            watched = time.monotonic() - daemon._link.inbox.last_taken < 1
    assert (
        watched == ("cannot notice a stalled intake" not in caplog.text) == (broker_kind != "status hidden")
    )


class Receipt:
    def __init__(self, acknowledged):
        self.connection, self.lost = self, None
        self.acknowledge = lambda: acknowledged.append(self)


def test_only_what_could_not_be_stored_stays_unacknowledged():
    inbox, acknowledged = Inbox(), []
    refusal = Refusal("topic", "override", "why")
    order, echo, later = (Receipt(acknowledged) for _ in range(3))
    for messages, receipt in (([refusal], order), ([], echo), ([refusal], later)):
        inbox.put(messages, receipt)
        inbox.take_durable()
    inbox.acknowledge(2, stored=False)
    assert acknowledged == [echo]
    inbox.acknowledge(2, stored=True)
    assert (acknowledged, inbox.owed) == ([echo, order, later], [])


def test_a_bad_limit_keeps_its_place_before_the_good_one():
    inbox, bad = Inbox(), Refusal("t", "tag", "nan", ("network", "pad", "lift_gas_limit"), of_value=True)
    good = Message("t", "network", "pad", None, {"lift_gas_limit": 1.0})
    inbox.put([bad, good], None)
    assert [inbox.take_durable(), inbox.take_durable()] == [[bad], [good]]
