"""The options of commands that join a broker."""

from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from ..daemon.config import MqttConfig

Host = Annotated[str | None, typer.Option(help="The broker, in place of the config's. By default 127.0.0.1.")]
Port = Annotated[int | None, typer.Option(min=1, max=65_535, help="Its port. By default 1883.")]
Duration = Annotated[
    str | None, typer.Option(help="Stop after this long, such as 90, 15m or 6h. Else Ctrl-C stops it.")
]


def broker_of(config: "MqttConfig", host: str | None, port: int | None) -> "MqttConfig":
    return config.model_copy(update={"host": host or config.host, "port": port or config.port})
