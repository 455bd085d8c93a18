"""Our client against a plant's server that has limits, and loses things."""

import asyncio
import json
from contextlib import asynccontextmanager
from types import SimpleNamespace

import pytest
import pytest_asyncio
from asyncua import Server, ua

from gaslift.daemon.config import OpcUaConfig
from gaslift.daemon.opcua import tuning
from gaslift.daemon.opcua.client import read_server
from support.opcua import running, until
from support.services import free_port

COUNT = 12
PER_CALL = ua.ObjectIds.Server_ServerCapabilities_OperationLimits_MaxMonitoredItemsPerCall
PER_SUBSCRIPTION = ua.ObjectIds.Server_ServerCapabilities_MaxMonitoredItemsPerSubscription
pytestmark = pytest.mark.asyncio(loop_scope="module")


@pytest_asyncio.fixture(scope="module", loop_scope="module")
async def plants_server():
    """It takes seconds to make one."""
    made = Server()
    await made.init()
    made.set_endpoint(f"opc.tcp://127.0.0.1:{free_port()}/")
    made.set_security_policy([ua.SecurityPolicyType.NoSecurity])
    for number in range(COUNT):
        await made.nodes.objects.add_variable(ua.NodeId(str(number), 1), str(number), 1.0)
    async with made:
        yield made


@pytest_asyncio.fixture(loop_scope="module")
async def server(plants_server, monkeypatch):
    for name, seconds in {"LOOK_EVERY": 0.05, "KEEP_ALIVE": 0.1, "OVERDUE": 1.5, "RETRY": 0.1}.items():
        monkeypatch.setattr(tuning, name, seconds)
    await change(plants_server, 1.0)
    for limit in (PER_CALL, PER_SUBSCRIPTION):
        await plants_server.get_node(limit).write_value(ua.Variant(0, ua.VariantType.UInt32))
    return plants_server


@asynccontextmanager
async def reading(server):
    """Once every node has been heard. Yields each topic's last payload, and all that was reported wrong."""
    seen, names = SimpleNamespace(last={}, faults=[]), [f"ns=1;s={number}" for number in range(COUNT)]

    def hear(topic, payload):
        if topic.startswith("$opcua"):
            seen.last[int(topic.rpartition("=")[2])] = json.loads(payload)

    config = OpcUaConfig(url=server.endpoint.geturl(), interval=0.05)
    async with running(
        read_server(config, lambda: names, hear, lambda text: text and seen.faults.append(text))
    ):
        await until(lambda: len(seen.last) == COUNT)
        del seen.faults[0]  # it was not connected yet
        yield seen


async def change(server, value, code=0):
    await server.write_attribute_value(ua.NodeId("0", 1), ua.DataValue(value, ua.StatusCode(code)))


async def test_a_subscription_that_is_lost_is_named_and_made_again(server):
    async with reading(server) as seen:
        await asyncio.sleep(2)
        assert seen.faults == [], "a quiet subscription is not a lost one"
        service = server.iserver.subscription_service
        await service.delete_subscriptions(list(service.subscriptions))
        await change(server, 2.0)
        await until(lambda: seen.last[0]["value"] == 2)
    assert ["its subscription has fallen silent" in fault for fault in seen.faults] == [True]


async def test_a_report_that_is_lost_is_made_up_for(server):
    async with reading(server) as seen:
        (subscription,) = server.iserver.subscription_service.subscriptions.values()
        send = subscription.pub_result_callback

        async def without_changes(result, request):
            if result.NotificationMessage.NotificationData:
                result.NotificationMessage.NotificationData = []
            await send(result, request)

        subscription.pub_result_callback = without_changes
        await change(server, 2.0)
        await until(lambda: seen.last[0]["value"] == 2)
    assert "a report of its subscription was lost" in seen.faults[0]


@pytest.mark.parametrize(
    ("limit", "requests", "subscriptions"),
    [
        (PER_CALL, [5, 5, 2], 1),
        (PER_SUBSCRIPTION, [5, 5, 2], 3),
        (None, [12, 6, 3, 3, 3, 3], 1),
    ],
)
async def test_the_servers_limits_are_kept_whether_or_not_it_tells_them(
    server, monkeypatch, limit, requests, subscriptions
):
    service, asked = server.iserver.subscription_service, []
    create = service.create_monitored_items

    async def at_most_five(request):
        asked.append(len(request.ItemsToCreate))
        if asked[-1] > 5:
            raise ua.UaStatusCodeError(ua.StatusCodes.BadTooManyOperations)
        return await create(request)

    monkeypatch.setattr(service, "create_monitored_items", at_most_five)
    if limit:
        await server.get_node(limit).write_value(ua.Variant(5, ua.VariantType.UInt32))
    async with reading(server) as seen:
        assert (asked, len(service.subscriptions), seen.faults) == (requests, subscriptions, [])


async def test_a_flag_on_a_status_leaves_its_name(server):
    async with reading(server) as seen:
        await change(server, 2.0, ua.StatusCodes.UncertainSensorNotAccurate | 0x0600)
        await until(lambda: seen.last[0]["value"] == 2)
    assert seen.last[0]["status"] == "UncertainSensorNotAccurate"
