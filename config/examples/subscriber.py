"""Follow the advice as a control system should. Usage: python subscriber.py FIELD_NAME [HOST [PORT]]"""

import json
import sys
from datetime import UTC, datetime

import paho.mqtt.client as mqtt
from paho.mqtt.enums import CallbackAPIVersion


def main(field: str, host: str = "127.0.0.1", port: str = "1883") -> None:
    latest: dict[str, bytes] = {}
    client = mqtt.Client(CallbackAPIVersion.VERSION2)

    client.on_message = lambda _c, _d, message: latest.update(
        {message.topic.rsplit("/", 1)[1]: bytes(message.payload)}
    )
    client.connect(host, int(port))
    # The plan is the one message that holds every setpoint at once.
    client.subscribe([(f"gaslift/{field}/{name}", 1) for name in ("plan", "status")])
    newest, said = 0, ""
    while client.loop(timeout=0.5) == mqtt.MQTT_ERR_SUCCESS:
        if not (latest.get("plan") and latest.get("status")):
            continue
        plan, status = json.loads(latest["plan"]), json.loads(latest["status"])
        newest = max(newest, plan["sequence"])
        if plan["sequence"] < newest:
            action = "hold: this plan is older than one already seen"
        elif datetime.fromisoformat(plan["valid_until"]) <= datetime.now(UTC):
            action = "hold: the advice has expired"
        elif status["state"] != "online":
            action = f"hold: the advisor is {status['state']} ({'; '.join(status['reasons'])})"
        else:
            wells = [well for network in plan["networks"] for well in network["wells"]]
            action = f"apply plan {newest}: " + ", ".join(f"{w['id']}={w['injection']:g}" for w in wells)
        if action != said:
            print(said := action, flush=True)
    sys.exit("hold: the broker was lost")


if __name__ == "__main__":
    main(*sys.argv[1:])
