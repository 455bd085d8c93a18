"""One session's subscriptions: kept within the server's limits, and watched for silence."""

import time
from collections.abc import Collection
from contextlib import suppress
from math import ceil, inf
from typing import Any

from asyncua import ua
from asyncua.common.subscription import Subscription

from . import tuning
from .changes import Changes


class _Watched(Subscription):  # type: ignore[misc]
    """A server numbers its reports, and sends a keep-alive when it has none. So a loss shows, either way.

    It is not made through the client, which would replace a silent one without a word, and much later.
    """

    async def start(self) -> None:
        self.nodes, self.fault, self._expected, self._heard = 0, "", inf, time.monotonic()
        granted = await self.init()
        self._patience = (
            granted.RevisedPublishingInterval / 1000 * granted.RevisedMaxKeepAliveCount + tuning.OVERDUE
        )

    async def publish_callback(self, publish_result: Any) -> None:
        report, self._heard = publish_result.NotificationMessage, time.monotonic()
        if report.SequenceNumber > self._expected:
            self.fault = "a report of its subscription was lost"
        # A keep-alive has the number of the next report.
        if report.NotificationData:
            self._expected = report.SequenceNumber + 1
        await super().publish_callback(publish_result)

    def check(self) -> None:
        if time.monotonic() > self._heard + self._patience:
            raise ConnectionError("its subscription has fallen silent")
        if self.fault:
            raise ConnectionError(self.fault)


class Subscriptions:
    def __init__(self, client: Any, interval: float, changes: Changes) -> None:
        self._client, self._interval, self._changes = client, interval, changes
        self._all: list[_Watched] = []
        self._in_a_request, self._in_a_subscription = tuning.NODES_AT_ONCE, inf
        self._next_try: dict[str, float] = {}
        """For each node that has been asked for. Never, if the server took it."""

    async def read_limits(self) -> None:
        ids = ua.ObjectIds
        per_call = await self._limit(ids.Server_ServerCapabilities_OperationLimits_MaxMonitoredItemsPerCall)
        self._in_a_request = int(min(per_call, tuning.NODES_AT_ONCE))
        self._in_a_subscription = await self._limit(
            ids.Server_ServerCapabilities_MaxMonitoredItemsPerSubscription
        )

    async def _limit(self, node: int) -> float:
        """A server without a limit gives 0, or lacks the node."""
        with suppress(ua.UaStatusCodeError):
            return await self._client.get_node(node).read_value() or inf
        return inf

    def check(self) -> None:
        """Raises `ConnectionError` if changes may have been missed."""
        for subscription in self._all:
            subscription.check()

    async def add(self, nodes: Collection[str]) -> None:
        """Those that are new, and those that were refused a while ago."""
        now = time.monotonic()
        due = [name for name in nodes if now > self._next_try.get(name, -inf)]
        spaces = await self._client.get_namespace_array() if due else []
        while due:
            subscription = await self._with_room()
            count = int(min(len(due), self._in_a_request, self._in_a_subscription - subscription.nodes))
            try:
                await self._monitor(subscription, {name: _node_id(name, spaces) for name in due[:count]})
            except ua.UaStatusCodeError as error:
                if error.code != ua.StatusCodes.BadTooManyOperations or count == 1:
                    raise
                self._in_a_request = count // 2  # not every server tells its limit
            else:
                del due[:count]

    async def _with_room(self) -> _Watched:
        if not self._all or self._all[-1].nodes >= self._in_a_subscription:
            wanted = ua.CreateSubscriptionParameters(
                RequestedPublishingInterval=1000 * self._interval,
                RequestedLifetimeCount=10_000,
                RequestedMaxKeepAliveCount=ceil(tuning.KEEP_ALIVE / self._interval),
                MaxNotificationsPerPublish=10_000,
                PublishingEnabled=True,
            )
            self._all.append(_Watched(self._client.uaclient.session, wanted, self._changes))
            await self._all[-1].start()
        return self._all[-1]

    async def _monitor(self, subscription: _Watched, ids: dict[str, Any]) -> None:
        changes = self._changes
        for name, node in ids.items():
            changes.names[node] = [*{*changes.names.get(node, ()), name}]
        answers = await subscription.subscribe_data_change(
            [self._client.get_node(node) for node in ids.values()],
            queuesize=tuning.QUEUE,
            sampling_interval=1000 * self._interval,
        )
        for name, answer in zip(ids, answers, strict=True):
            refused = isinstance(answer, ua.StatusCode)
            if refused and name not in self._next_try:
                changes.send(name, answer.value, None, None)
            self._next_try[name] = time.monotonic() + tuning.RETRY_NODES if refused else inf
            subscription.nodes += not refused


def _node_id(name: str, spaces: list[str]) -> Any:
    """A namespace's number may change when the server restarts. Its URI does not. No server has the last number."""
    space, _, rest = name.partition(";") if name.startswith(("ns=", "nsu=")) else ("ns=0", "", name)
    key, _, value = space.partition("=")
    index = int(value) if key == "ns" else spaces.index(value) if value in spaces else 0xFFFF
    return (
        ua.NodeId(rest[2:], index, ua.NodeIdType.String)
        if rest.startswith("s=")
        else ua.NodeId.from_string(f"ns={index};{rest}")
    )
