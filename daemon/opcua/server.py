"""The advice from a read-only server of our own."""

import asyncio
import hmac
import logging
import time
from collections.abc import AsyncIterator, Callable, Iterator
from contextlib import asynccontextmanager, contextmanager, nullcontext
from datetime import UTC, datetime
from typing import Any

from asyncua import Server, ua
from asyncua.crypto.permission_rules import User, UserRole

from ...optimizer import Field
from ..advice_tags import AdviceTag, advice_tags, tags_of
from ..config import OpcUaServerConfig
from ..errors import StartError
from ..snapshot import Snapshot
from . import tuning
from .certificates import Certificates

NAMESPACE = "urn:gaslift:advice"
_TYPES = {
    float: ua.VariantType.Double,
    int: ua.VariantType.Int64,
    bool: ua.VariantType.Boolean,
    str: ua.VariantType.String,
    datetime: ua.VariantType.DateTime,
}


class _Door:
    """Lets in those whom the config names, and nobody as an administrator, who could change nodes."""

    def __init__(self, config: OpcUaServerConfig, certificates: Certificates | None) -> None:
        password = config.password()
        self._login = (
            config.username and f"{config.username}\0{password.get_secret_value() if password else ''}"
        )
        self._certificates = certificates

    def get_user(
        self, iserver: Any, username: str | None = None, password: str | None = None, certificate: Any = None
    ) -> Any:
        if self._login and not hmac.compare_digest(
            f"{username or ''}\0{password or ''}".encode(), self._login.encode()
        ):
            return None
        return User(role=UserRole.User) if self._admits_channel(certificate) else None

    def _admits_channel(self, certificate: bytes | None) -> bool:
        """A channel without security must stay open for discovery. It is the one that has no client certificate."""
        if self._certificates is None:
            return True
        if not certificate:
            return False
        return not (self._certificates.trusted and self._certificates.distrust(certificate))


class AdviceServer:
    def __init__(self, server: Any, index: int) -> None:
        self._server, self._index = server, index
        self._nodes: dict[str, Any] = {"": server.nodes.objects}
        self._shown: dict[str, tuple[AdviceTag, int]] = {}

    async def run(self, snapshot: Callable[[], Snapshot]) -> None:
        shown: tuple[object, ...] = ()
        while True:
            latest = snapshot()
            expired = latest.advice is not None and latest.advice.valid_until <= time.time()
            if (
                not shown
                or shown[0] is not latest.advice
                or shown[1:] != (latest.reasons, latest.state, expired)
            ):
                await self._show(latest, expired)
                shown = latest.advice, latest.reasons, latest.state, expired
            await asyncio.sleep(tuning.POLL)

    async def _node(self, name: str, kind: type | None = None) -> Any:
        if name not in self._nodes:
            folder, _, own = name.rpartition("/")
            parent, names = (
                await self._node(folder),
                (ua.NodeId(name, self._index), ua.QualifiedName(own, self._index)),
            )
            if kind is None:
                with self._as_if_empty(parent) if folder else nullcontext():
                    self._nodes[name] = await parent.add_folder(*names)
            else:
                self._nodes[name] = await parent.add_variable(
                    *names, None, datatype=ua.NodeId(_TYPES[kind].value)
                )
                await self._write(AdviceTag(name, kind, None), ua.StatusCodes.BadWaitingForInitialData)
            await asyncio.sleep(0)
        return self._nodes[name]

    @contextmanager
    def _as_if_empty(self, folder: Any) -> Iterator[None]:
        """asyncua goes through all of a folder's children for each new one, which takes minutes for 10,000 wells."""
        node = self._server.iserver.aspace[folder.nodeid]
        references, own = node.references, 2  # to its parent, and to its type
        node.references = references[:own]
        try:
            yield
        finally:
            references += node.references[own:]
            node.references = references

    async def add_nodes(self, field: Field) -> None:
        """A client that subscribes to a node before it exists is refused, and few ask again."""
        for tag in tags_of(field):
            await self._node(tag.name, tag.kind)

    async def _show(self, snapshot: Snapshot, expired: bool) -> None:
        """No client gets a turn between these writes, so one read never mixes two plans."""
        tags = list(advice_tags(snapshot))
        for tag in tags:
            await self._node(tag.name, tag.kind)
        names = {tag.name for tag in tags}
        # Until the first plan, a node without a value is waiting for one.
        shown = self._shown.items() if snapshot.advice else ()
        gone = [tag._replace(value=None) for name, (tag, _) in shown if name not in names]
        for tag in (*gone, *tags):
            stale = expired and tag.name.startswith(("Wells/", "Networks/"))
            status = (
                ua.StatusCodes.BadNoData
                if tag.value is None
                else ua.StatusCodes.UncertainLastUsableValue * stale
            )
            if self._shown.get(tag.name) != (tag, status):
                await self._write(tag, status)

    async def _write(self, tag: AdviceTag, status: int) -> None:
        self._shown[tag.name], now = (tag, status), datetime.now(UTC)
        value = ua.Variant()
        if tag.value is not None:
            value = ua.Variant(
                datetime.fromtimestamp(tag.value, UTC) if tag.kind is datetime else tag.kind(tag.value),
                _TYPES[tag.kind],
            )
        await self._server.write_attribute_value(
            self._nodes[tag.name].nodeid, ua.DataValue(value, ua.StatusCode(status), now, now)
        )


@asynccontextmanager
async def serving(config: OpcUaServerConfig, field: Field) -> AsyncIterator[AdviceServer]:
    """Raises `StartError` if the port is taken."""
    logging.getLogger("asyncua").setLevel(logging.CRITICAL)
    certificates = Certificates(config.tls, "opcua_server") if config.tls else None
    server: Any = Server(user_manager=_Door(config, certificates))
    await server.init()
    # asyncua would let a new channel take over a session by its number, even one that the door then refuses.
    server.iserver.lookup_external_session = lambda _token: None
    server.set_server_name("gaslift")
    server.set_endpoint(
        f"opc.tcp://{f'[{config.host}]' if ':' in config.host else config.host}:{config.port}/"
    )
    await server.set_application_uri(certificates.uri if certificates else "urn:gaslift")
    kinds = ua.SecurityPolicyType
    server.set_security_policy([kinds.Basic256Sha256_SignAndEncrypt if certificates else kinds.NoSecurity])
    server.set_identity_tokens([ua.UserNameIdentityToken if config.username else ua.AnonymousIdentityToken])
    if certificates:
        await server.load_certificate(certificates.own)
        await server.load_private_key(certificates.key)
    advice = AdviceServer(server, await server.register_namespace(NAMESPACE))
    await advice.add_nodes(field)
    try:
        await server.start()
    except OSError as error:
        raise StartError(f"cannot serve OPC UA on {config.host}:{config.port}: {error.strerror}") from None
    try:
        yield advice
    finally:
        await server.stop()
