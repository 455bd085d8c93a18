"""Our client against our server. checks/test_opcua_peer.py tries each against other software."""

import json
import shutil
import time
from dataclasses import replace

import pytest
from asyncua import Client, ua

from gaslift.daemon.advice_tags import advice_tags
from gaslift.daemon.config import OpcUaConfig, OpcUaServerConfig, TlsConfig
from gaslift.daemon.opcua.certificates import Certificates
from gaslift.daemon.opcua.client import read_server
from gaslift.daemon.opcua.server import serving
from support.opcua import certificate, running, until
from support.pad import Bench, pad_field
from support.services import free_port

RATE = "nsu=urn:gaslift:advice;s=Wells/A/Injection"


def lasting(snapshot, seconds):
    return replace(snapshot, advice=replace(snapshot.advice, valid_until=time.time() + seconds))


async def test_advice_is_served_read_only_and_says_when_it_has_expired():
    port, shown, heard = free_port(), [lasting(Bench().advisor.snapshot, 900)], {}
    config = OpcUaConfig(url=f"opc.tcp://127.0.0.1:{port}", interval=0.05)

    def hear(topic, payload):
        heard[topic.rpartition("=")[2]] = json.loads(payload)

    async with (
        serving(OpcUaServerConfig(port=port), pad_field()) as server,
        running(server.run(lambda: shown[-1])),
    ):
        await until(lambda: server._shown["Plan/Sequence"][0].value)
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
    async with serving(config, pad_field()) as server, running(server.run(lambda: snapshot)):
        assert await outcome() is None
        assert "is not trusted" in await outcome(tls=theirs | {"ca_file": stranger["cert_file"]})
        assert "AccessDenied" in await outcome(tls=trusting | stranger)
        assert "AccessDenied" in await outcome(password_env="WRONG")
        assert "is not connected" in await outcome(tls=None)


async def test_every_node_is_there_before_the_first_plan():
    port, snapshot = free_port(), Bench().advisor.snapshot
    async with (
        serving(OpcUaServerConfig(port=port), pad_field()),
        Client(f"opc.tcp://127.0.0.1:{port}") as client,
    ):
        for tag in advice_tags(snapshot):
            value = await client.get_node(f"ns=2;s={tag.name}").read_data_value(raise_on_bad_status=False)
            assert value.StatusCode.name == "BadWaitingForInitialData"
        wells = await client.get_node("ns=2;s=Wells").get_children()
        assert [well.nodeid.Identifier for well in wells] == ["Wells/A", "Wells/B", "Wells/C"]


async def test_with_a_certificate_no_unencrypted_channel_is_served(tmp_path, monkeypatch):
    ours, theirs, port = certificate(tmp_path, "ours"), certificate(tmp_path, "theirs"), free_port()
    # A client may skip comparing its own security with the server's list.
    monkeypatch.setattr(Client, "find_endpoint", staticmethod(lambda endpoints, *_: endpoints[0]))
    plain, encrypted = Client(url := f"opc.tcp://127.0.0.1:{port}"), Client(url)
    async with serving(OpcUaServerConfig(port=port, tls=ours), pad_field()):
        assert len(await plain.connect_and_get_server_endpoints()) == 1
        with pytest.raises(ua.uaerrors.BadUserAccessDenied):
            await Client(url).connect()

        encrypted.application_uri = "urn:test:theirs"
        files = [shutil.copy(path, f"{path}.pem") for path in theirs.values()]
        await encrypted.set_security_string(f"Basic256Sha256,SignAndEncrypt,{','.join(files)}")
        async with encrypted:
            await plain.connect_socket()
            await plain.send_hello()
            await plain.open_secure_channel()
            plain.uaclient.protocol.authentication_token = encrypted.uaclient.protocol.authentication_token
            with pytest.raises(ua.UaStatusCodeError):
                await plain.uaclient.activate_session(ua.ActivateSessionParameters())
            with pytest.raises(ua.UaStatusCodeError):
                await plain.uaclient.protocol.send_request(ua.ReadRequest())
            plain.disconnect_socket()
            assert await encrypted.nodes.server_state.read_value() == ua.ServerState.Running


@pytest.mark.parametrize(
    ("named", "host", "right"),
    [
        ("DNS:dcs.example", "DCS.example", True),
        ("DNS:*.example", "dcs.example", True),
        ("IP:::1", "0::1", True),
        ("DNS:*.example", "dcs.lab.example", False),
        ("DNS:*.0.0.1", "127.0.0.1", False),
        ("DNS:lab.example", "dcs.example", False),
    ],
)
def test_a_certificate_must_name_the_host(tmp_path, named, host, right):
    site = certificate(tmp_path, "site")
    theirs = Certificates(TlsConfig(**certificate(tmp_path, "dcs", named, site)), "").own
    why = Certificates(TlsConfig(**site, ca_file=site["cert_file"]), "").distrust(theirs, host)
    assert why is None if right else f"not {host}" in why


async def test_a_site_may_do_without_the_host_name(tmp_path):
    site, port = certificate(tmp_path, "site"), free_port()
    config = OpcUaConfig(url=f"opc.tcp://127.0.0.1:{port}", tls=site | {"ca_file": site["cert_file"]})
    outcomes = []
    async with serving(
        OpcUaServerConfig(port=port, tls=certificate(tmp_path, "dcs", issuer=site)), pad_field()
    ):
        for check in (True, False):
            said = []
            async with running(
                read_server(config.model_copy(update={"check_host_name": check}), list, print, said.append)
            ):
                await until(lambda said=said: len(said) > 1)
            outcomes.append(said[1])
    assert "is for localhost, not 127.0.0.1" in outcomes[0] and outcomes[1] is None
