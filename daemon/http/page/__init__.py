"""The status page: static files, and the JSON that they show."""

from importlib.resources import files

from ..server import Response, Route
from .views import Views

_FILES = {
    "/": ("index.html", "text/html"),
    "/page.css": ("page.css", "text/css"),
    "/page.js": ("page.js", "text/javascript"),
    "/charts.js": ("charts.js", "text/javascript"),
}


def _static(name: str, kind: str) -> Route:
    response = Response(files(__name__).joinpath(name).read_bytes(), f"{kind}; charset=utf-8")
    return lambda snapshot, query: response


def page_routes() -> dict[str, Route]:
    views = Views()
    data: dict[str, Route] = {
        "/page/overview": views.overview,
        "/page/wells": views.wells,
        "/page/network": views.network,
        "/page/well": views.well,
    }
    return data | {path: _static(*file) for path, file in _FILES.items()}
