"""Real Mosquitto, the daemon as a real process, and a client that watches them. All on loopback."""

import getpass
import json
import os
import shutil
import socket
import subprocess
import sys
import threading
import time
import urllib.error
import urllib.request
from contextlib import suppress

import paho.mqtt.client as paho
import psutil
import pytest
from prometheus_client.parser import text_string_to_metric_families

from gaslift.optimizer import save_field


def program(name):
    found = shutil.which(name, path=f"{os.environ['PATH']}{os.pathsep}/usr/sbin{os.pathsep}/usr/local/sbin")
    return found or pytest.skip(f"needs {name}")


def npm_install(folder, *packages):
    """Returns the folder for NODE_PATH."""
    command = [program("npm"), "install", "--silent", "--no-audit", "--no-fund", "--prefix", folder]
    subprocess.run([*command, *packages], check=True)
    return folder / "node_modules"


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


def wait_for(condition, seconds=60, what="a condition"):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, f"timed out waiting for {what}"
        time.sleep(0.02)
    return found


def listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def http_get(port, path):
    """The status and the body."""
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    try:
        with opener.open(f"http://127.0.0.1:{port}{path}", timeout=30) as response:
            return response.status, response.read().decode()
    except urllib.error.HTTPError as error:
        return error.code, error.read().decode()


class Mosquitto:
    def __init__(self, folder, settings="allow_anonymous true"):
        self.port, self.config, self.process = free_port(), folder / "mosquitto.conf", None
        self.config.write_text(f"user {getpass.getuser()}\nlistener {self.port} 127.0.0.1\n{settings}\n")

    def start(self):
        command = [program("mosquitto"), "-c", self.config]
        self.process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        wait_for(lambda: listening(self.port), what="Mosquitto")
        return self

    def stop(self, hard=False):
        self.process.kill() if hard else self.process.terminate()
        self.process.wait()

    __enter__ = start

    def __exit__(self, *_):
        self.stop(hard=True)


class Watcher:
    """Records everything under a field's topics, and publishes there. It reconnects by itself."""

    def __init__(self, port, root, prepare=None, watch=("#",), qos=1, retained=True):
        self.root, self.seen, self._subscribed = root, [], threading.Event()
        self.client = client = paho.Client(paho.CallbackAPIVersion.VERSION2)
        client.on_connect = lambda *_: client.subscribe([(f"{root}/{topic}", qos) for topic in watch])
        client.on_subscribe = lambda *_: self._subscribed.set()

        def received(_client, _data, message):
            if retained or not message.retain:
                self.seen.append((message.topic[len(root) + 1 :], message.payload))

        client.on_message = received
        client.reconnect_delay_set(0.05, 0.2)
        if prepare:
            prepare(client)
        client.connect("127.0.0.1", port)
        client.loop_start()
        assert self._subscribed.wait(30)

    def send(self, topic, data, retain=False, qos=1):
        """Returns once the broker has accepted it."""
        payload = data if isinstance(data, bytes) else json.dumps(data)
        sent = self.client.publish(
            topic[1:] if topic.startswith("/") else f"{self.root}/{topic}", payload, qos, retain
        )
        sent.wait_for_publish(30)
        assert sent.is_published()

    def all(self, topic):
        return [json.loads(payload) if payload else None for its, payload in list(self.seen) if its == topic]

    def wait(self, topic, condition=lambda _: True, seconds=90):
        """The latest message on the topic, once it meets the condition."""

        def latest():
            payload = next((payload for its, payload in reversed(self.seen) if its == topic), None)
            return message if payload and condition(message := json.loads(payload)) else None

        return wait_for(latest, seconds, f"a message on {topic}")

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.client.disconnect()
        self.client.loop_stop()


class DaemonProcess:
    def __init__(self, folder, field, port, mqtt=(), python=sys.executable, **settings):
        self.folder, self.http_port, self.process = folder, free_port(), None
        self.config, self.log = folder / "config.json", folder / "daemon.log"
        save_field(field, folder / "field.json")
        config = {
            "format": 1,
            "field": "field.json",
            "mqtt": {"port": port, **dict(mqtt)},
            "state": "state.db",
        }
        self.config.write_text(json.dumps(config | {"http": {"port": self.http_port}} | settings))
        self.command = [python, "-m", "gaslift.cli", "run", str(self.config)]

    def start(self, **options):
        with self.log.open("a") as log:
            self.process = subprocess.Popen(self.command, **{"stderr": log, "cwd": self.folder} | options)
        return self

    def get(self, path):
        return http_get(self.http_port, path)

    def metric(self, name, **labels):
        """The sum of the matching series."""
        samples = [
            sample
            for family in text_string_to_metric_families(self.get("/metrics")[1])
            for sample in family.samples
        ]
        return sum(s.value for s in samples if s.name == name and labels.items() <= s.labels.items())

    def solver_pid(self):
        for child in psutil.Process(self.process.pid).children():
            with suppress(psutil.NoSuchProcess):
                if "spawn_main" in " ".join(child.cmdline()):
                    return child.pid
        return None

    def kill(self):
        self.process.kill()
        self.process.wait()

    __enter__ = start

    def __exit__(self, kind, *_):
        self.kill()
        if kind:
            print(self.log.read_text())
