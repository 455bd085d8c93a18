"""The status page."""

from ..web import Route


def page_routes() -> dict[str, Route]:
    return {}
