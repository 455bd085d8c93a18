"""The shipped broker config and ACL, TLS and secrets, on a real Mosquitto."""

import json
import os
import re
import subprocess
from importlib.resources import files
from pathlib import Path

import pytest
import trustme

from support.pad import pad_field
from support.services import DaemonProcess, Mosquitto, Watcher, program, wait_for

SECRET = "s3cret-é-pass"


@pytest.fixture
def folder(tmp_path):
    authority = trustme.CA()
    authority.cert_pem.write_to_path(tmp_path / "ca.crt")
    trustme.CA().cert_pem.write_to_path(tmp_path / "other-ca.crt")
    for name, issued in (
        ("server", authority.issue_cert("127.0.0.1")),
        ("client", authority.issue_cert("gaslift.test", common_name="gaslift")),
    ):
        issued.cert_chain_pems[0].write_to_path(tmp_path / f"{name}.crt")
        issued.private_key_pem.write_to_path(tmp_path / f"{name}.key")
    (tmp_path / "passwords").touch(0o600)
    for user in ("gaslift", "plant", "operator", "viewer"):
        subprocess.run([program("mosquitto_passwd"), "-b", tmp_path / "passwords", user, SECRET], check=True)
    (tmp_path / "acl").write_text(files("gaslift.config").joinpath("mosquitto/acl").read_text())
    (tmp_path / "secret").write_text(SECRET + "\r\n", encoding="utf-8")
    return tmp_path


def shipped_broker(folder, extra=""):
    text = files("gaslift.config").joinpath("mosquitto/mosquitto.conf").read_text()
    text = re.sub(
        "/etc/mosquitto/gaslift|/var/lib/mosquitto", str(folder), re.sub(r"(?m)^listener .*", "", text)
    )
    return Mosquitto(folder, f"{text}\n{extra}")


def log_in(folder, broker, user):
    def prepare(client):
        client.username_pw_set(user, SECRET)
        client.tls_set(str(folder / "ca.crt"))

    return Watcher(broker.port, "gaslift/pad", prepare)


def test_only_operators_can_publish_overrides(folder):
    mqtt = {"username": "gaslift", "password_env": "PASS", "tls": {"ca_file": "ca.crt"}, "protocol": 5}
    with shipped_broker(folder) as broker, log_in(folder, broker, "operator") as operator:
        daemon = DaemonProcess(folder, pad_field(), broker.port, mqtt, log={"level": "debug"}).start(
            env=os.environ | {"PASS": SECRET}
        )
        try:
            operator.wait("plan")
            for user, well in (("plant", "A"), ("viewer", "B")):
                with log_in(folder, broker, user) as other:
                    other.send(f"override/{well}", {"mode": "shut"})
                    other.send("plan", {"forged": True})
                    other.send("market", {"prices": {"oil": 500 if user == "plant" else 1}})
            operator.send("override/C", {"mode": "shut"})
            plan = operator.wait("plan", lambda plan: not plan["networks"][0]["wells"][2]["on"])
            assert [well["on"] for well in plan["networks"][0]["wells"]] == [True, True, False]
            assert plan["objective"] == pytest.approx(500 * plan["networks"][0]["oil"])
            assert (
                SECRET not in daemon.log.read_text() + daemon.get("/metrics")[1] + daemon.get("/healthz")[1]
            )
        finally:
            daemon.kill()


def test_a_client_certificate_logs_in(folder):
    mqtt = {"tls": {"ca_file": "ca.crt", "cert_file": "client.crt", "key_file": "client.key"}}
    with (
        shipped_broker(folder, "require_certificate true\nuse_identity_as_username true") as broker,
        DaemonProcess(folder, pad_field(), broker.port, mqtt) as daemon,
    ):
        wait_for(lambda: "Connected" in daemon.log.read_text())
        wait_for(lambda: daemon.get("/readyz")[0] == 200)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"username": "nobody"}, "Not authorized"),
        ({"tls": {"ca_file": "other-ca.crt"}}, "certificate verify failed"),
    ],
)
def test_a_refused_connection_is_visible_and_leaks_nothing(folder, change, cause):
    mqtt = {"username": "gaslift", "password_file": "secret", "tls": {"ca_file": "ca.crt"}} | change
    with shipped_broker(folder) as broker, DaemonProcess(folder, pad_field(), broker.port, mqtt) as daemon:
        wait_for(lambda: cause in daemon.log.read_text())
        assert cause in json.loads(daemon.get("/readyz")[1])["reasons"][0]
        assert daemon.metric("gaslift_mqtt_connected") == 0
        assert "s3cret" not in daemon.log.read_text()


def test_a_refused_subscription_degrades_the_status(tmp_path):
    # Mosquitto's ACL file never refuses a subscription, but its dynamic security plugin does.
    plugin = next(Path("/usr/lib").glob("*/mosquitto_dynamic_security.so"), None) or pytest.skip(
        "needs Mosquitto's plugin"
    )
    acls = [
        {"acltype": "subscribePattern", "topic": f"gaslift/pad/{name}", "allow": True}
        for name in ("telemetry/#", "test/#", "market", "status")
    ]
    rules = {
        "defaultACLAccess": {
            "publishClientSend": True,
            "publishClientReceive": True,
            "subscribe": False,
            "unsubscribe": True,
        },
        "roles": [{"rolename": "most", "acls": acls}],
        "groups": [{"groupname": "all", "roles": [{"rolename": "most"}]}],
        "anonymousGroup": "all",
    }
    (tmp_path / "rules.json").write_text(json.dumps(rules))
    with (
        Mosquitto(
            tmp_path, f"allow_anonymous true\nplugin {plugin}\nplugin_opt_config_file {tmp_path}/rules.json"
        ) as broker,
        Watcher(broker.port, "gaslift/pad", watch=["status"]) as watcher,
        DaemonProcess(tmp_path, pad_field(), broker.port),
    ):
        expected = ["the broker refused the subscription to gaslift/pad/override/#"]
        assert watcher.wait("status", lambda status: status["reasons"] == expected)["state"] == "degraded"
