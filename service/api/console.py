"""The console's page and files. It talks to the service through the public API alone."""

from pathlib import Path

from fastapi import FastAPI
from fastapi.responses import FileResponse
from fastapi.staticfiles import StaticFiles

_FILES = Path(__file__).with_name("console_files")
_POLICY = (
    "default-src 'self'; img-src 'self' data:; style-src 'self' 'unsafe-inline'; "
    "frame-ancestors 'none'"
)


async def _page() -> FileResponse:
    return FileResponse(_FILES / "index.html", headers={"Content-Security-Policy": _POLICY})


def add_console(app: FastAPI) -> None:
    app.add_api_route("/", _page, include_in_schema=False)
    app.mount("/console", StaticFiles(directory=_FILES))
