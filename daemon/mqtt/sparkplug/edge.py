"""The advice as a Sparkplug B edge node. It has its own connection, because its death certificate is a will."""

import asyncio
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from datetime import datetime
from itertools import count
from typing import Any

from ...advice_tags import advice_tags
from ...config import MqttConfig, SparkplugConfig
from ...inputs.messages import RejectedError
from ...inputs.sparkplug import codec
from ...inputs.sparkplug.codec import NAMESPACE, REBIRTH, Type
from ...outgoing import Publication
from ...snapshot import Snapshot
from .. import tuning
from ..client import keep_connected, open_connection, sign_off
from ..connection import Connection, Incoming

_TYPES = {float: Type.DOUBLE, int: Type.INT64, bool: Type.BOOLEAN, str: Type.STRING, datetime: Type.DATETIME}


def _metrics(snapshot: Snapshot) -> Iterator[tuple[str, Type, Any]]:
    for name, kind, value in advice_tags(snapshot):
        yield name, _TYPES[kind], int(value * 1000) if kind is datetime else value


class EdgeNode:
    def __init__(self, mqtt: MqttConfig, config: SparkplugConfig, snapshot: Callable[[], Snapshot]) -> None:
        self._mqtt, self._config, self._snapshot = mqtt, config, snapshot
        self._sessions, self._rebirth = count(), True

    def _topic(self, verb: str) -> str:
        return f"{NAMESPACE}/{self._config.group}/{verb}/{self._config.node}"

    async def run(self, on_loss: Callable[[str | None], None]) -> None:
        await keep_connected(
            lambda: self._session(on_loss),
            lambda cause: on_loss(f"the Sparkplug edge node is not connected: {cause}"),
        )

    async def _session(self, on_loss: Callable[[str | None], None]) -> None:
        session = ("bdSeq", Type.INT64, next(self._sessions) % 256)
        death = Publication(self._topic("NDEATH"), codec.encode([session], time.time()), retain=False)

        def on_command(incoming: Incoming) -> None:
            if incoming.receipt:
                incoming.receipt.acknowledge()
            with suppress(RejectedError):
                asked = incoming.topic == self._topic("NCMD") and codec.decode(incoming.payload).metrics
                self._rebirth |= any(
                    metric.name == REBIRTH and metric.boolean_value for metric in asked or ()
                )

        client_id = f"gaslift-edge-{self._config.group}-{self._config.node}"
        async with (
            open_connection(self._mqtt, client_id, will=death, on_message=on_command) as connection,
            sign_off(connection, death),
            asyncio.TaskGroup() as group,
        ):
            group.create_task(connection.closed())
            await connection.subscribe([(self._topic("NCMD"), 1)])
            await self._report(connection, session, on_loss)

    async def _report(
        self, connection: Connection, session: tuple[str, Type, Any], on_loss: Callable[[str | None], None]
    ) -> None:
        """One message holds all of a plan's changes, so a host never sees half of a plan."""
        sent: dict[str, Any] = {}
        shown, sequence, self._rebirth = None, 0, True
        while True:
            snapshot = self._snapshot()
            if (
                self._rebirth
                or not shown
                or snapshot.advice is not shown.advice
                or snapshot.reasons != shown.reasons
            ):
                metrics = list(_metrics(snapshot))
                values = {name: value for name, _, value in metrics}
                if self._rebirth or values.keys() != sent.keys():
                    verb, sequence, self._rebirth = "NBIRTH", 0, False
                    metrics = [session, (REBIRTH, Type.BOOLEAN, False), *metrics]
                else:
                    verb, sequence = "NDATA", (sequence + 1) % 256
                    metrics = [metric for metric in metrics if sent[metric[0]] != metric[2]]
                payload = codec.encode(metrics, time.time(), sequence)
                await connection.publish([Publication(self._topic(verb), payload, retain=False)], qos=0)
                if verb == "NBIRTH":
                    # QoS 0 has no answer. One to a later request shows that the broker did not hang up on it.
                    await connection.unsubscribe(self._topic("NDEATH"))
                    on_loss(None)
                sent, shown = values, snapshot
            await asyncio.sleep(tuning.POLL)
