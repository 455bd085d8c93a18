import asyncio
import socket

import pytest

from gaslift.daemon import Publication
from gaslift.daemon.config import MqttConfig
from gaslift.daemon.mqtt.client import open_connection
from gaslift.daemon.mqtt.embedded_broker import embedded_broker

CONNECT = b"\x10\x0d\x00\x04MQTT\x04\x02\x00\x3c\x00\x01x"
CONNACK = b"\x20\x02\x00\x00"
DISCONNECT = b"\xe0\x00"


@pytest.mark.parametrize("count", [1, 20])
async def test_messages_sent_just_before_a_disconnect_are_delivered(count):
    async with embedded_broker("127.0.0.1", 0) as port, open_connection(MqttConfig(port=port)) as listener:
        await listener.subscribe([("t", 1), ("kept/#", 1)])
        await listener.publish([Publication(f"kept/{number}", b"1") for number in range(10)])
        # All of it is there before the broker reads any, as on a busy machine.
        with socket.create_connection(("127.0.0.1", port)) as sender:
            sender.sendall(
                CONNECT + b"".join(b"\x30\x04\x00\x01t" + bytes([n]) for n in range(count)) + DISCONNECT
            )
            sender.shutdown(socket.SHUT_WR)
            seen = []
            async with asyncio.timeout(5):
                async for message in listener.messages():
                    seen += message.payload * (message.topic == "t")
                    if len(seen) == count:
                        break
            assert sender.recv(1000) == CONNACK  # and no retained message, since it subscribed to none
    assert seen == list(range(count))
