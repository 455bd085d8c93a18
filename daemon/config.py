"""The daemon's config file, format 1."""

import os
from collections.abc import Iterator
from os import PathLike
from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field, SecretStr, TypeAdapter

from ..optimizer import InputError
from ..optimizer.files.document import Document, Place, read_document
from ..optimizer.files.text import decode, read_bytes
from ..optimizer.values import Name, Positive
from .settings import Section, Settings, Topic

Port = Annotated[int, Field(strict=True, ge=0, le=65_535)]
Flag = Annotated[bool, Field(strict=True)]
Host = Annotated[str, Field(strict=True, pattern=r"^[A-Za-z0-9_.:%-]{1,253}$")]


class TlsConfig(Section):
    ca_file: Path | None = None
    """Without it the system's certificate authorities are trusted."""
    cert_file: Path | None = None
    key_file: Path | None = None


class Login(Section):
    username: Name | None = None
    password_env: Name | None = None
    """The environment variable that holds the password."""
    password_file: Path | None = None
    tls: TlsConfig | None = None

    def password(self) -> SecretStr | None:
        if self.password_file:
            return SecretStr(
                decode(read_bytes(self.password_file, 1 << 20), str(self.password_file)).strip("\n")
            )
        if self.password_env and self.password_env not in os.environ:
            # The name is left out: it may be the password itself, put under the wrong key.
            raise InputError("password_env: no environment variable has that name")
        return SecretStr(os.environ[self.password_env]) if self.password_env else None


class MqttConfig(Login):
    host: Host = "127.0.0.1"
    port: Port = 1883
    embedded: Flag = False
    """Run a broker inside the daemon, for trials."""
    protocol: Literal["3.1.1", "5", 5] = "3.1.1"
    websocket: Annotated[str, Field(strict=True, pattern=r"^/[!-~]{0,2000}$")] | None = None
    """Connect over WebSockets, at this path, such as `/mqtt`."""
    client_id: Name | None = None
    """Names the persistent session. By default `gaslift-<field name>`."""
    keepalive: Annotated[int, Field(strict=True, ge=5, le=65_535)] = 30


class HttpConfig(Section):
    host: Host = "127.0.0.1"
    port: Port = 9464
    well_metrics: Flag = True
    """Whether /metrics has series for each well."""


class LogConfig(Section):
    format: Literal["text", "json"] = "text"
    level: Literal["debug", "info", "warning", "error"] = "info"


class RetentionConfig(Section):
    audit_days: Positive = 90.0
    test_days: Positive = 1825.0


class SparkplugConfig(Section):
    """Publish the advice as a Sparkplug B edge node."""

    group: Topic
    node: Topic = "gaslift"


class OpcUaConfig(Login):
    """The plant's OPC UA server. With `tls`, its certificate or that of its issuer must be in `ca_file`."""

    url: Annotated[str, Field(strict=True, pattern=r"^opc\.tcp://[^\s@/]+(/\S*)?$")]
    interval: Annotated[Positive, Field(ge=0.05, le=600)] = 1.0
    """Seconds between the server's reports of what has changed."""
    check_host_name: Flag = True
    """Whether the server's certificate must name the host in `url`."""


class OpcUaServerConfig(Login):
    """Serve the advice over OPC UA. With `tls.ca_file`, only clients that it trusts get in."""

    host: Host = "127.0.0.1"
    port: Annotated[Port, Field(ge=1)] = 4840


class Config(Settings):
    """Paths are relative to the config file."""

    format: Literal[1]
    field: Path
    mqtt: MqttConfig = MqttConfig()
    http: HttpConfig = HttpConfig()
    state: Path | None = None
    """The SQLite database. Without it nothing outlives the process."""
    log: LogConfig = LogConfig()
    retention: RetentionConfig = RetentionConfig()
    sparkplug: SparkplugConfig | None = None
    opcua: OpcUaConfig | None = None
    opcua_server: OpcUaServerConfig | None = None
    tag_list: Path | None = None
    """A spreadsheet of more tags."""

    @property
    def has_broker(self) -> bool:
        """A config that serves its advice over OPC UA, and says nothing of MQTT, runs without."""
        uses = self.sparkplug or any(not tag.node for tag in self.tags)
        return bool(uses or not self.opcua_server or "mqtt" in self.model_fields_set)


_LOGINS = ("mqtt", "opcua", "opcua_server")
CONFIG = TypeAdapter(Config)


def load_config(path: str | PathLike[str]) -> Config:
    """Raises `InputError` with every problem found."""
    return config_from_document(read_document(Path(path)), Path(path).parent)


def config_from_document(document: Document, folder: Path) -> Config:
    for name in _LOGINS if isinstance(document.data, dict) else ():
        if isinstance(section := document.data.get(name), dict) and "password" in section:
            raise document.error(
                [((name, "password"), "a secret does not belong here; use password_env or password_file")]
            )
    config = document.validate(CONFIG)
    if problems := list(_problems(config)):
        raise document.error(problems)

    def placed(section: Section) -> dict[str, object]:
        return {
            key: folder / value if isinstance(value, Path) else value.model_copy(update=placed(value))
            for key, value in section
            if isinstance(value, Path | Section) and key in section.model_fields_set
        }

    return config.model_copy(update=placed(config))


def _problems(config: Config) -> Iterator[tuple[Place, str]]:
    mqtt, moves = config.mqtt, config.moves
    for name, login in ((name, its) for name in _LOGINS if (its := getattr(config, name))):
        if login.password_env and login.password_file:
            yield (name, "password_file"), "give either this or password_env, not both"
        if (login.password_env or login.password_file) and not login.username:
            yield (name, "username"), "is required with a password"
        if login.tls and login.tls.key_file and not login.tls.cert_file:
            yield (name, "tls", "cert_file"), "is required with key_file"
    if config.opcua and config.opcua.tls and not config.opcua.tls.ca_file:
        yield ("opcua", "tls", "ca_file"), "is required: the server's certificate, or that of its issuer"
    if (
        (server := config.opcua_server)
        and server.username
        and not (server.password_env or server.password_file)
    ):
        yield ("opcua_server", "username"), "needs password_env or password_file"
    if mqtt.embedded and (mqtt.tls or mqtt.username or mqtt.websocket or mqtt.protocol != "3.1.1"):
        yield ("mqtt", "embedded"), "the embedded broker has no TLS, passwords, WebSockets or MQTT 5"
    if not (mqtt.port or mqtt.embedded):
        yield ("mqtt", "port"), "0 picks a free port, which only the embedded broker can do"
    if moves.max_step is not None and moves.deadband > moves.max_step:
        yield (
            ("moves", "deadband"),
            f"{moves.deadband:g} is above max_step, {moves.max_step:g}, so no rate could change",
        )
    for key in ("group", "node") if config.sparkplug else ():
        if "/" in getattr(config.sparkplug, key):
            yield ("sparkplug", key), "must not hold a /"
