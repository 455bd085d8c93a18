"""A daemon started on d6e5352's state database, and all that it then shows."""

import asyncio
import re
import sqlite3
import time
from contextlib import ExitStack, closing, contextmanager
from types import SimpleNamespace

from asyncua import Client

from gaslift.daemon.config import OpcUaServerConfig
from support.restart import RELEASED, START, plain, restarted, shown
from support.services import Watcher, free_port, wait_for

GOLDEN = RELEASED / "d6e5352" / "golden"
WITHDRAWN = {"time": START - 86_400, "injection": 50_000, "oil": 111, "water": 77}
"""A test of well B."""
WAITING = {"time": START - 86_400, "injection": 40_000, "oil": 2_100, "water": 900}
"""The first test of the well `resting`, far beyond what its network's wells give."""


def rows(path, sql):
    with closing(sqlite3.connect(f"file:{path}?immutable=1", uri=True)) as db:
        return db.execute(sql).fetchall()


@contextmanager
def resumed(folder):
    """A minute after the stop, with a watcher that has been there since the start."""
    ((stopped,),), port = rows(GOLDEN / "state.db", "SELECT max(time) FROM audit"), free_port()
    watchers, server = [], OpcUaServerConfig(port=port)
    with ExitStack() as stack:

        def watch(daemon):
            watchers.append(stack.enter_context(Watcher(daemon.mqtt_port, "gaslift/golden")))

        with restarted(folder, stopped + 60, GOLDEN, watch, opcua_server=server) as (daemon, first):
            yield SimpleNamespace(daemon=daemon, first=first, watcher=watchers[0], opcua_port=port)


def remembered(first, solved):
    """The stored facts, as the snapshots before and after the first solve show them."""
    field = solved.field
    return plain(
        {
            "plan": first.advice.plan,
            "readings": dict(first.readings),
            "overrides": dict(solved.overrides),
            "tests": {well: [verdict.test for verdict in fit.verdicts] for well, fit in solved.fits.items()},
            "market": [field.prices, field.sales_limit],
            "groups": field.groups,
            "flowlines": [network.flowlines for network in field.networks],
            "pipes": [field.networks[2].manifolds, field.networks[2].separators],
            "kick-off": field.networks[2].wells[0].kickoff,
            "score": solved.learned.score,
            "probes": first.learned.probing,
        }
    )


def outside(running):
    """Its topics, keys, routes, metrics and OPC UA nodes, once the messages new in that release have come."""
    daemon, watcher = running.daemon, running.watcher
    steady = {"A": 70_000, "B": 55_000, "C": 35_000}
    sent = {
        "telemetry/group/licence": {"oil_limit": 2_900},
        "telemetry/flowline/L": {"pressure": 20, "gas": 230_000, "liquid": 1_650},
        "telemetry/separator/S": {"liquid": 1_650, "oil": 1_060, "water": 590},
        "telemetry/batch": [
            {"kind": "well", "id": name, "injection": gas, "bottomhole_pressure": 135}
            for name, gas in steady.items()
        ],
        "test/C": {"time": time.time() - 5, "injection": 35_000, "oil": 130, "water": 200},
        "override/A": {"mode": "fixed", "injection": 60_000},
        "override/B": {"mode": "fixed", "injection": 50_000},
        "override/C": {"mode": "fixed", "injection": 30_000},
    }
    for topic, message in sent.items():
        watcher.send(topic, message)
    watcher.wait("setpoint/well/C", lambda message: message["injection"] == 30_000)
    for topic in ("reconciled/N", "score", "probe/B", "ready/plant/50", "setpoint/well/gridded"):
        watcher.wait(topic)
    wait_for(lambda: daemon.snapshot.learned.probes and daemon.snapshot.ready_plans, what="the reports")
    surface = shown(daemon, watcher, sent)
    # These come and go with the plan. The schemas and the first release pin them.
    passing = re.compile(r"(?!has the ).*(gain|next-tests|well_test_value|ready/(?!plant/50))")
    surface.facts = {fact for fact in surface.facts if not passing.match(fact)}
    surface.facts |= asyncio.run(_nodes(running.opcua_port))
    return surface


async def _nodes(port):
    async def below(node):
        for child in await node.get_children():
            if child.nodeid.NamespaceIndex == 2:
                yield f"OPC UA node {child.nodeid.to_string()}"
                async for name in below(child):
                    yield name

    async with Client(f"opc.tcp://127.0.0.1:{port}") as client:
        return {name async for name in below(client.nodes.objects)}
