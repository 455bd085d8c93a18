import subprocess
import sys
from importlib.resources import files

from support.services import Mosquitto, Watcher


def test_it_applies_only_current_advice_from_a_healthy_daemon(tmp_path):
    def plan(sequence, year=2999):
        wells = [{"id": "A", "injection": 100 * sequence}]
        return {
            "sequence": sequence,
            "valid_until": f"{year}-01-01T00:00:00.000Z",
            "networks": [{"wells": wells}],
        }

    with Mosquitto(tmp_path) as broker, Watcher(broker.port, "gaslift/pad") as daemon:
        daemon.send("status", {"state": "online", "reasons": []}, retain=True)
        command = [
            sys.executable,
            files("gaslift.config") / "examples/subscriber.py",
            "pad",
            "127.0.0.1",
            str(broker.port),
        ]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as subscriber:
            try:
                for topic, message, expected in (
                    ("plan", plan(5), "apply plan 5: A=500"),
                    ("plan", plan(4), "hold: this plan is older than one already seen"),
                    ("plan", plan(6, 2020), "hold: the advice has expired"),
                    ("plan", plan(6), "apply plan 6: A=600"),
                    (
                        "status",
                        {"state": "offline", "reasons": ["gone"]},
                        "hold: the advisor is offline (gone)",
                    ),
                ):
                    daemon.send(topic, message, retain=True)
                    assert subscriber.stdout.readline().strip() == expected
            finally:
                subscriber.kill()
