"""Advice through brokers and links that refuse, drop, hang up or crawl. The real link, on Mosquitto."""

import asyncio
import json
import signal
import socket
import time
from contextlib import asynccontextmanager

import pytest

from gaslift.daemon import Publication
from gaslift.daemon.config import MqttConfig
from gaslift.daemon.core import Core
from gaslift.daemon.inputs.topics import Topics
from gaslift.daemon.mqtt import tuning
from gaslift.daemon.mqtt.client import open_connection
from gaslift.daemon.mqtt.link import Link
from gaslift.daemon.mqtt.outbox import Outbox
from support.pad import pad_field
from support.relay import CONNECT, DISCONNECT, PUBACK, PUBLISH, SUBSCRIBE, Relay
from support.services import DaemonProcess, Mosquitto, Watcher, free_port, wait_for

ROOT, OPEN = "gaslift/pad", "allow_anonymous true\n"
BOTH = pytest.mark.parametrize("protocol", ["3.1.1", "5"])


@pytest.fixture(autouse=True)
def _hurry(monkeypatch):
    for name, seconds in {
        "POLL": 0.02,
        "ECHO_WITHIN": 0.05,
        "RETRY_REFUSED": 0.3,
        "LAST_RETRY": 0.25,
    }.items():
        monkeypatch.setattr(tuning, name, seconds)


def setpoints(rates, sequence=1):
    return [
        Publication(
            f"{ROOT}/setpoint/well/{well}", json.dumps({"sequence": sequence, "injection": rate}).encode()
        )
        for well, rate in rates.items()
    ]


def advice(wells=30, plan_size=100, sequence=1):
    plan = Publication(f"{ROOT}/plan", json.dumps({"sequence": sequence, "": " " * plan_size}).encode())
    status = Publication(f"{ROOT}/status", b'{"state": "online"}')
    return [plan, *setpoints(dict.fromkeys(range(wells), 1), sequence), status]


def advised(watcher):
    return len({topic for topic, _ in list(watcher.seen) if topic.startswith("setpoint")})


async def until(condition):
    async with asyncio.timeout(60):
        while not condition():
            await asyncio.sleep(0.01)


@asynccontextmanager
async def linked(port, standing, **mqtt):
    """Yields a link that publishes `standing` on each connection, as the daemon would, and its delivery fault."""
    core = Core(pad_field())
    link = Link(MqttConfig(port=port, **mqtt), core, lambda: take_own_status())
    core.repeat = lambda: link.delivery.put(standing)

    def take_own_status():
        """As the daemon would, and leaving other messages to the test."""
        while link.inbox.durable and not link.inbox.durable[0][0]:
            link.inbox.take_durable()
        link.inbox.acknowledge(len(link.inbox.owed), stored=True)

    task = asyncio.create_task(link.run())
    try:
        yield link, lambda: core.snapshot.faults.get("delivery", "")
    finally:
        task.cancel()
        await asyncio.wait([task])
    assert task.cancelled()


@BOTH
@pytest.mark.parametrize("limit", ["max_packet_size", "message_size_limit"])
async def test_a_plan_that_is_too_large_is_named_and_cleared_and_the_setpoints_go(tmp_path, protocol, limit):
    standing = advice(wells=1)
    with Mosquitto(tmp_path, f"{OPEN}{limit} 3000") as broker, Watcher(broker.port, ROOT) as watcher:
        async with linked(broker.port, standing, protocol=protocol) as (link, fault):
            await until(lambda: advised(watcher) == 1)
            standing[:] = advice(plan_size=5000, sequence=2)
            link.delivery.put(standing)
            await until(lambda: advised(watcher) == 30 and f"{ROOT}/plan:" in fault())
            await until(lambda: watcher.all("plan")[-1] is None)
            standing[:] = advice(sequence=3)
            link.delivery.put(standing)
            await until(lambda: watcher.all("plan")[-1] and not fault())


@BOTH
async def test_a_setpoint_that_the_acl_denies_is_a_fault_until_it_is_mended(tmp_path, protocol):
    acl, allowed = tmp_path / "acl", "topic readwrite #\nuser d\ntopic readwrite #\n"
    acl.write_text(f"{allowed}topic deny {ROOT}/setpoint/well/7\n")
    with Mosquitto(tmp_path, f"{OPEN}acl_file {acl}") as broker, Watcher(broker.port, ROOT) as watcher:
        async with linked(broker.port, advice(), protocol=protocol, username="d") as (_, fault):
            await until(lambda: fault() and advised(watcher) == 29)
            assert f"did not take {ROOT}/setpoint/well/7:" in fault()
            acl.write_text(allowed)
            broker.process.send_signal(signal.SIGHUP)
            await until(lambda: advised(watcher) == 30 and not fault())


async def test_an_acl_that_lets_advice_be_written_but_not_read_is_no_fault(tmp_path):
    (acl := tmp_path / "acl").write_text(
        f"topic readwrite #\nuser d\ntopic write #\ntopic read {ROOT}/plan\n"
    )
    with Mosquitto(tmp_path, f"{OPEN}acl_file {acl}") as broker, Watcher(broker.port, ROOT) as watcher:
        async with linked(broker.port, advice(), username="d") as (link, fault):
            await until(lambda: advised(watcher) == 30 and not link.delivery._echoes.awaited)
            await asyncio.sleep(0.3)
            assert (fault(), len(watcher.all("setpoint/well/0"))) == ("", 1)


async def test_a_plan_that_is_too_large_spares_other_large_messages_the_trial(tmp_path):
    others = [Publication(f"{ROOT}/ready/pad/{share}", bytes(4000)) for share in (0, 50)]
    with Mosquitto(tmp_path, f"{OPEN}max_packet_size 3000") as broker, Relay(broker.port) as relay:
        async with linked(relay.port, advice(plan_size=5000) + others) as (link, fault):
            await until(lambda: fault() and not link.delivery._outbox)
    assert len(relay.connections) == 3


async def test_a_broker_that_hangs_up_on_one_topic_gets_the_rest(tmp_path):
    with (
        Mosquitto(tmp_path) as broker,
        Watcher(broker.port, ROOT) as watcher,
        Relay(broker.port, lambda kind, body, _: kind == PUBLISH and b"well/17" in body) as relay,
    ):
        async with linked(relay.port, advice()) as (_, fault):
            await until(lambda: advised(watcher) == 29 and "well/17: the broker closes" in fault())


@BOTH
async def test_without_retain_the_advice_still_goes(tmp_path, protocol, caplog):
    with (
        Mosquitto(tmp_path, f"{OPEN}retain_available false") as broker,
        Watcher(broker.port, ROOT) as watcher,
    ):
        async with linked(broker.port, advice(), protocol=protocol):
            await until(lambda: advised(watcher) == 30)
    assert "does not retain" in caplog.text


@BOTH
async def test_without_qos_1_the_advice_still_goes(tmp_path, protocol):
    with Mosquitto(tmp_path, f"{OPEN}max_qos 0") as broker, Watcher(broker.port, ROOT, qos=0) as watcher:
        async with linked(broker.port, advice(), protocol=protocol):
            await until(lambda: advised(watcher) == 30)


async def test_a_limit_on_messages_in_flight_is_learned(tmp_path):
    def too_many(_kind, _body, seen):
        kinds = [kind for kind, body in seen if kind != PUBLISH or body[2 + body[1]] != ord("{")]
        return kinds.count(PUBLISH) - kinds.count(PUBACK) > 4

    with (
        Mosquitto(tmp_path) as broker,
        Watcher(broker.port, ROOT) as watcher,
        Relay(broker.port, too_many) as relay,
    ):
        async with linked(relay.port, advice(200)) as (_, fault):
            await until(lambda: advised(watcher) == 200 and not fault())
    assert 1 < len(relay.connections) < 10


async def test_an_announced_limit_on_messages_in_flight_is_kept(tmp_path):
    with Mosquitto(tmp_path) as broker:
        async with open_connection(MqttConfig(port=broker.port, protocol="5")) as connection:
            connection.limits, flying, send = connection.limits._replace(in_flight=3), [], connection.send
            connection.send = lambda *given: flying.append(connection.in_flight) or send(*given)
            await connection.publish(advice())
    assert (len(flying), max(flying)) == (32, 2)


async def test_a_link_that_keeps_breaking_reaches_every_well(tmp_path):
    with (
        Mosquitto(tmp_path) as broker,
        Watcher(broker.port, ROOT) as watcher,
        Relay(broker.port, lambda _k, _b, seen: len(seen) > 120, bytes_a_second=50_000) as relay,
    ):
        async with linked(relay.port, advice(200)):
            await until(lambda: advised(watcher) == 200)
    assert len(relay.connections) > 2


async def test_setpoints_that_wait_long_are_a_fault(tmp_path, monkeypatch):
    monkeypatch.setattr(tuning, "LATE", 0.1)
    with Mosquitto(tmp_path) as broker, Relay(broker.port, bytes_a_second=3_000) as relay:
        async with linked(relay.port, advice(50)) as (_, fault):
            await until(lambda: "setpoints have waited" in fault())
            await until(lambda: not fault())


def leave(outbox, most):
    sent = list(outbox)[:most]
    for key, each in sent:
        outbox.leaving(each)
        outbox.done(key, each, 0)
    return "".join(each.topic[-1] for _, each in sent)


def test_behind_a_slow_link_every_well_has_its_turn_and_releases_go_first():
    outbox, rates = Outbox(Topics("gaslift", "pad")), dict.fromkeys("ABCDEF", 5)
    turns = ""
    for sequence in range(3):
        outbox.put(setpoints(rates, sequence), 0)
        turns += leave(outbox, 2)
    assert turns == "ABCDEF"
    outbox.put(setpoints({"F": 1} | dict.fromkeys("ABCDE", 6), 4), 0)
    assert leave(outbox, 6) == "FABCDE"


async def test_a_flood_of_tests_waits_at_the_broker_and_none_is_lost(tmp_path, monkeypatch):
    monkeypatch.setattr(tuning, "MOST_DURABLE", 20)
    with Mosquitto(tmp_path) as broker, Watcher(broker.port, ROOT, watch=["plan"]) as sender:
        async with linked(broker.port, []) as (link, _):
            await link.subscribed.wait()
            for number in range(200):
                sender.send("market", {"sales_limit": number}, qos=0)
            taken, inbox = [], link.inbox
            while len(taken) < 200:
                await until(lambda: len(inbox.durable) >= min(20, 200 - len(taken)))  # noqa: B023
                assert len(inbox.durable) <= 20
                taken += [inbox.take_durable()[0].values["sales_limit"] for _ in range(len(inbox.durable))]
    assert taken == list(range(200))


async def test_a_large_plan_crosses_a_websocket(tmp_path):
    port = free_port()
    with (
        Mosquitto(
            tmp_path, f"{OPEN}listener {port} 127.0.0.1\nprotocol websockets\nsocket_domain ipv4"
        ) as broker,
        Watcher(broker.port, ROOT) as watcher,
    ):
        async with linked(port, advice(plan_size=1_000_000), websocket="/mqtt") as (link, _):
            await link.subscribed.wait()
            with socket.socket(fileno=socket.dup(link.connection._socket.fileno())) as raw:
                raw.setblocking(False)
                raw.setsockopt(
                    socket.SOL_SOCKET, socket.SO_SNDBUF, 100_000
                )  # so that a frame is sent in parts
            await until(lambda: advised(watcher) == 30)
            watcher.send("market", {"sales_limit": 1})
            await until(lambda: link.inbox.durable)
    assert len(watcher.all("plan")[0][""]) == 1_000_000


def test_the_daemons_sessions_and_subscriptions_suit_strict_brokers(tmp_path):
    tags = [{"topic": f"plc/{n}", "id": "A", "signal": "injection"} for n in range(20)]
    tags.append({"sparkplug": "g/rtu", "metric": "WHP", "id": "A", "signal": "outlet_pressure"})
    settings = {"mqtt": {"protocol": "5"}, "tags": tags, "sparkplug": {"group": "advice"}}
    with (
        Mosquitto(tmp_path) as broker,
        Watcher(broker.port, "spBv1.0") as watcher,
        Relay(broker.port) as relay,
        DaemonProcess(tmp_path, pad_field(), relay.port, **settings) as daemon,
    ):
        # SIGHUP, as soon as the command has blocked it, which is before it loads its libraries.
        status = f"/proc/{daemon.process.pid}/status"
        while "SigBlk:\t0000000000000001" not in open(status).read():  # noqa: SIM115
            time.sleep(0.001)
        daemon.process.send_signal(signal.SIGHUP)
        wait_for(lambda: {"advice/NBIRTH/gaslift", "g/NCMD/rtu"} <= dict(watcher.seen).keys())
        wait_for(lambda: daemon.metric("gaslift_mqtt_connected"))
        daemon.process.terminate()
        assert daemon.process.wait(30) == 0
        main, host, edge = (
            next(seen for seen in relay.connections if any(k == SUBSCRIBE and text in b for k, b in seen))
            for text in (b"override", b"spBv1.0/g/", b"NCMD/gaslift")
        )
        wait_for(lambda: DISCONNECT in dict(edge))
    assert [dict(seen)[CONNECT][7] & 2 for seen in (main, host)] == [0, 2]  # the flag of a clean session
    assert max(body.count(b"plc/") for kind, body in main if kind == SUBSCRIBE) == 8
    assert dict(edge)[DISCONNECT][0] == 4  # disconnect with will
