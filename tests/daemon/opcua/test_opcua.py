"""Our client against our server. checks/test_opcua_peer.py tries each against other software."""

import asyncio
import json
import time
from contextlib import asynccontextmanager
from dataclasses import replace

import pytest
from asyncua import Client, ua

from gaslift.daemon.config import OpcUaConfig, OpcUaServerConfig
from gaslift.daemon.opcua.client import read_server
from gaslift.daemon.opcua.server import serving
from support.opcua import certificate
from support.pad import Bench
from support.services import free_port

RATE = "nsu=urn:gaslift:advice;s=Wells/A/Injection"


@asynccontextmanager
async def running(job):
    task = asyncio.create_task(job)
    yield
    task.cancel()
    await asyncio.wait([task])
    assert task.cancelled()


async def until(condition):
    async with asyncio.timeout(60):
        while not condition():
            await asyncio.sleep(0.02)


def lasting(snapshot, seconds):
    return replace(snapshot, advice=replace(snapshot.advice, valid_until=time.time() + seconds))


async def test_advice_is_served_read_only_and_says_when_it_has_expired():
    port, shown, heard = free_port(), [lasting(Bench().advisor.snapshot, 900)], {}
    config = OpcUaConfig(url=f"opc.tcp://127.0.0.1:{port}", interval=0.05)

    def hear(topic, payload):
        heard[topic.rpartition("=")[2]] = json.loads(payload)

    async with serving(OpcUaServerConfig(port=port)) as server, running(server.run(lambda: shown[-1])):
        await until(lambda: "Plan/Sequence" in server._nodes)
        async with running(read_server(config, lambda: [RATE, "ns=2;s=Nothing"], hear, print)):
            await until(lambda: len(heard) == 2)
            rate = heard["Wells/A/Injection"]
            assert (rate["status"], rate["value"], heard["Nothing"]["status"]) == (
                "Good",
                pytest.approx(50_000),
                "BadNodeIdUnknown",
            )
            shown.append(lasting(shown[0], 0.2))
            await until(lambda: heard["Wells/A/Injection"]["status"] == "UncertainLastUsableValue")
            shown.append(replace(shown[0], advice=replace(shown[0].advice, unadvised=frozenset("A"))))
            await until(lambda: heard["Wells/A/Injection"]["status"] == "BadNoData")
        async with Client(config.url) as client:
            sequence = client.get_node("ns=2;s=Plan/Sequence")
            for change in (
                sequence.write_value(5),
                sequence.delete(),
                client.nodes.objects.add_folder(2, "x"),
            ):
                with pytest.raises(ua.UaStatusCodeError):
                    await change
            assert await sequence.read_value() == 1


async def test_only_a_trusted_server_and_a_trusted_client_with_the_password_meet(tmp_path, monkeypatch):
    ours, theirs, stranger = (certificate(tmp_path, name) for name in ("ours", "theirs", "stranger"))
    monkeypatch.setenv("RIGHT", "sesame")
    monkeypatch.setenv("WRONG", "barley")
    port, login, snapshot = (
        free_port(),
        {"username": "dcs", "password_env": "RIGHT"},
        Bench().advisor.snapshot,
    )

    async def outcome(**keys):
        said = []
        config = OpcUaConfig(**{"url": f"opc.tcp://127.0.0.1:{port}", **login, "tls": trusting} | keys)
        async with running(read_server(config, list, lambda *_: None, said.append)):
            await until(lambda: len(said) > 1)
        return said[1]

    trusting = theirs | {"ca_file": ours["cert_file"]}
    config = OpcUaServerConfig(port=port, tls=ours | {"ca_file": theirs["cert_file"]}, **login)
    async with serving(config) as server, running(server.run(lambda: snapshot)):
        assert await outcome() is None
        assert "is not trusted" in await outcome(tls=theirs | {"ca_file": stranger["cert_file"]})
        assert "AccessDenied" in await outcome(tls=trusting | stranger)
        assert "AccessDenied" in await outcome(password_env="WRONG")
        assert "is not connected" in await outcome(tls=None)
