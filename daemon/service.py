"""The daemon: the advisor's core joined to the broker, the store, the solver's process and HTTP."""

import asyncio
import logging
import sqlite3
import time
from collections.abc import Callable, Coroutine
from contextlib import AsyncExitStack, suppress
from dataclasses import replace
from functools import partial
from typing import Any

from ..optimizer import Field, InputError, Plan, load_field
from .advice.ready_plans import ReadyJob
from .config import Config, MqttConfig
from .core import Core
from .http.metrics import Metrics
from .http.page import page_routes
from .http.server import api_routes, serve
from .inputs.tag_list import with_listed_tags
from .inputs.tag_reader import require
from .mqtt.client import tls_context
from .mqtt.embedded_broker import embedded_broker
from .mqtt.link import Link
from .solving.process import SolveError, SolverProcess
from .storage.database import Store
from .storage.journal import Journal
from .storage.records import SEQUENCE
from .tag_links import check_opcua, tag_links
from .tuning import URGENT_WITHIN

log = logging.getLogger(__name__)

_TICK = 0.1
_SLICE = 0.02
"""Seconds of intake before the event loop gets a turn."""

_FITS_AT_ONCE = 4
_STORE_RETRY = 1.0
_MOST_UNWRITTEN_AUDIT = 10_000


class Daemon:
    """`field` stands in for the config's field file. Raises `InputError` if anything in them is wrong."""

    def __init__(self, config: Config, field: Field | None = None) -> None:
        self._config = config = with_listed_tags(config)
        self._core = Core(field or load_field(config.field), config)
        if config.sparkplug:
            require("google.protobuf", "sparkplug", "Sparkplug")
        check_opcua(config.opcua, self._core.intake.reader)
        if server := config.opcua_server:
            require("asyncua", "opcua", "OPC UA")
            from .opcua.certificates import Certificates

            server.password()
            if server.tls:
                Certificates(server.tls, "opcua_server")
        config.mqtt.password()
        if config.mqtt.tls:
            tls_context(config.mqtt.tls)
        self.snapshot = replace(self._core.snapshot, time=time.time())
        """The latest state. It never changes, so any thread may read it."""
        self.ready = asyncio.Event()
        """Set once the daemon listens to its broker."""
        self.mqtt_port, self.http_port = config.mqtt.port, config.http.port
        self._wake, self._solve_wake = asyncio.Event(), asyncio.Event()
        self._unwritten, self._store_retry, self._reserved = Journal(), 0.0, 0
        self._writing, self._answering = asyncio.Lock(), asyncio.Lock()

    async def run(self, stop: asyncio.Event) -> None:
        """Advise until `stop` is set. Raises `StartError` if a port or the state is taken."""
        config, core = self._config, self._core
        async with AsyncExitStack() as stack:
            self._store = Store(config.state, core.state.sources.field, config.retention)
            stack.callback(self._store.close)
            core.restore(self._store.load())
            routes = api_routes(Metrics(config.http.well_metrics)) | page_routes()
            self.http_port = stack.enter_context(
                serve(config.http.host, config.http.port, routes, lambda: self.snapshot)
            )
            if config.mqtt.embedded:
                self.mqtt_port = await stack.enter_async_context(
                    embedded_broker(config.mqtt.host, config.mqtt.port)
                )
            mqtt = config.mqtt.model_copy(update={"port": self.mqtt_port})
            self._link = Link(mqtt, core, self._wake.set, config.has_broker)
            advice_server = None
            if config.opcua_server:
                from .opcua.server import serving

                advice_server = await stack.enter_async_context(
                    serving(config.opcua_server, core.state.sources.field)
                )
            self._solver = SolverProcess(config.solver.options())
            stack.callback(self._solver.stop)
            log.info(
                "Advising on %s/; status page at http://%s:%d/",
                core.topics.root,
                config.http.host,
                self.http_port,
            )
            async with asyncio.TaskGroup() as group:
                jobs = (self._solve_when_due(), self._announce(), *self._tag_links(mqtt))
                tasks = [group.create_task(job) for job in jobs]
                link = group.create_task(self._link.run())
                if advice_server:
                    tasks.append(group.create_task(advice_server.run(lambda: self.snapshot)))
                if config.sparkplug:
                    from .mqtt.sparkplug.edge import EdgeNode

                    edge = EdgeNode(mqtt, config.sparkplug, lambda: self.snapshot)
                    tasks.append(group.create_task(edge.run(partial(core.set_fault, "sparkplug"))))
                await self._pump(stop)
                for task in tasks:
                    task.cancel()
                core.state.save()
                self._store_retry = 0.0
                await self._commit()
                if self._link.connection:
                    await self._link.delivery.finish()
                link.cancel()
        log.info("Stopped")

    def _tag_links(self, mqtt: MqttConfig) -> list[Coroutine[Any, Any, None]]:
        core, link = self._core, self._link
        hear = partial(link.receive, from_nodes=True)
        return tag_links(
            mqtt,
            f"{link.client_id}-host",
            self._config.opcua,
            core.intake.reader,
            hear,
            link.tick,
            core.set_fault,
            link.inbox.has_room,
        )

    async def _announce(self) -> None:
        await self._link.subscribed.wait()
        self.ready.set()

    async def reload(self) -> None:
        """Read the field file again. If it is bad, the old field stays and the status says why."""
        try:
            self._core.reload(await asyncio.to_thread(load_field, self._config.field))
        except InputError as error:
            self._core.set_fault(
                "field", f"the new field file was refused, and the old one stays: {error.problems[0]}"
            )
        else:
            self._core.set_fault("field", None)
            log.info("Read the field file again")
        self._wake.set()

    async def _pump(self, stop: asyncio.Event) -> None:
        core, inbox, shown = self._core, self._link.inbox, 0.0
        while not stop.is_set():
            self._wake.clear()
            now, until = time.time(), time.monotonic() + _SLICE
            self._take_durable(now, until)
            if core.answer_trip(now):
                async with self._answering:
                    await self._commit(plan_only=True)
                    await self._link.delivery.plan_sent()
                await self._commit()
                self._log_plan()
                continue
            if core.ready.urgent and await self._wait_for_urgent():
                continue
            while inbox.telemetry and time.monotonic() < until + _SLICE:
                core.intake.take(inbox.telemetry.popleft(), now)
            if inbox.coalesced:
                core.intake.counts["telemetry", "coalesced"] = inbox.coalesced
            busy = core.work(now, _FITS_AT_ONCE, bool(inbox))
            if core.wants_solve(now):
                self._solve_wake.set()
            if await self._commit() or abs(now - shown) > _TICK:
                self._show()
                shown = now
            if busy or inbox:
                await asyncio.sleep(0)
            else:
                with suppress(TimeoutError):
                    async with asyncio.timeout(_TICK):
                        await self._wake.wait()

    def _take_durable(self, now: float, until: float) -> None:
        inbox = self._link.inbox
        while inbox.durable and time.monotonic() < until:
            for message in inbox.take_durable():
                self._core.intake.take(message, now)

    async def _wait_for_urgent(self) -> bool:
        """Leave the event loop free for the solver's answer to a trip. Returns whether it came in time."""
        ready = self._core.ready
        self._solve_wake.set()
        with suppress(TimeoutError):
            async with asyncio.timeout(URGENT_WITHIN):
                while ready.urgent:
                    await asyncio.sleep(_SLICE / 10)
        late, ready.urgent = ready.urgent, None
        return late is None

    def _show(self) -> None:
        before, self.snapshot = self.snapshot, self._core.snapshot
        for reason in set(self.snapshot.reasons) - set(before.reasons) if self._link.tried.is_set() else ():
            log.log(
                logging.INFO if reason.endswith("no advice yet") else logging.WARNING, "Degraded: %s", reason
            )

    async def _commit(self, plan_only: bool = False) -> bool:
        """Store, and only then acknowledge and publish. Returns whether anything was published."""
        core, link = self._core, self._link
        async with self._writing:
            self._unwritten.extend(core.journal.take())
            owed, publications = len(link.inbox.owed), core.publisher.take(ready_made=plan_only)
            if self._unwritten and time.monotonic() >= self._store_retry:
                await self._write()
            link.inbox.acknowledge(owed, stored=not self._unwritten)
            if core.issued.sequence > self._reserved and self._unwritten:
                # After a restart these numbers would be used again.
                publications = [each for each in publications if not core.topics.is_advice(each.topic)]
            if publications:
                self._show()
                link.delivery.put(publications)
            return bool(publications)

    async def _write(self) -> None:
        journal = self._unwritten
        try:
            await asyncio.to_thread(self._store.write, journal, time.time())
        except sqlite3.Error as error:
            self._store_retry = time.monotonic() + _STORE_RETRY
            del journal.audit[:-_MOST_UNWRITTEN_AUDIT]
            text = f"the state database cannot be written ({error}); tests and overrides wait at the broker"
            self._core.set_fault("store", text)
            return
        self._unwritten, self._reserved = Journal(), journal.one(SEQUENCE) or self._reserved
        if self._store_retry:
            self._store_retry = 0.0
            self._core.set_fault("store", None)
            self._core.repeat()

    async def _solve_when_due(self) -> None:
        core, solver = self._core, self._solver
        while True:
            try:
                if not solver.alive:
                    await solver.start()
                await self._link.tried.wait()
                async with self._answering:  # preparing a solve would hold up the answer to a trip
                    self._solve_wake.clear()
                if urgent := core.ready.urgent:
                    await self._make_ready(urgent, lambda: core.ready.urgent is not urgent)
                    await self._wait_for_work()
                    continue
                if self._link.inbox.durable or (request := core.begin_solve(time.time())) is None:
                    await self._use_idle_time()
                    continue
                plan = await solver.solve(request, partial(self._accept, final=False), core.overtaken)
            except SolveError as error:
                core.fail(str(error), error.status, time.time())
                await asyncio.sleep(_TICK)
            else:
                if plan is None:
                    core.abandon_solve()
                else:
                    self._accept(plan, final=True)
            self._wake.set()

    async def _use_idle_time(self) -> None:
        if self._link.inbox.durable or (job := self._core.ready_job(time.time())) is None:
            await self._wait_for_work()
        else:
            await self._make_ready(job, self._solve_wake.is_set)

    async def _wait_for_work(self) -> None:
        with suppress(TimeoutError):
            async with asyncio.timeout(1):
                await self._solve_wake.wait()

    async def _make_ready(self, job: ReadyJob, unwanted: Callable[[], bool]) -> None:
        try:
            if plan := await self._solver.solve_aside(job.part, unwanted):
                self._core.take_ready(job, plan)
        except SolveError as error:
            log.warning(
                "No plan is ready for %s with a capacity of %.6g: %s", job.key[0], job.capacity, error
            )
            self._core.take_ready(job, None)

    def _accept(self, plan: Plan, final: bool) -> None:
        issued, before = self._core.issued, self._core.issued.sequence
        self._take_durable(time.time(), time.monotonic() + _SLICE)  # a limit may have come with the plan
        self._core.accept(plan, time.time(), final)
        self._wake.set()
        if issued.sequence > before:
            self._log_plan()

    def _log_plan(self) -> None:
        record = self._core.issued.history[-1]
        gap = "no bound" if record.gap is None else f"gap {record.gap:.4%}"
        cause, speed = f"{record.trigger}: {record.detail}", f"{record.start} in {record.seconds:.3f} s"
        text = f"Plan {record.sequence} ({cause}): value {record.value:.2f}, {gap}, {speed}"
        log.info("%s", text, extra={"plan": record._asdict()})
