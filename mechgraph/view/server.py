"""The editor's server. It listens on loopback only, answers only its own page, and writes only where it is told to.

The page sends its model with every request, so the server holds nothing that a restart would lose.
"""

import base64
import json
import logging
import socket
import threading
from collections.abc import Callable
from contextlib import suppress
from importlib.resources import files
from pathlib import Path
from typing import Any

from flask import Flask, Response, abort, request
from werkzeug.serving import BaseWSGIServer, make_server

from mechgraph.errors import InputError, MechgraphError
from mechgraph.model.files import bundled_models
from mechgraph.report.documents import Document
from mechgraph.report.pages import page, plotly_script
from mechgraph.view import answers, storing
from mechgraph.view.edits import edited
from mechgraph.view.examining import examined
from mechgraph.view.tuning import Tuning

LOOPBACK = "127.0.0.1"
_USUAL_PORT = 8642
"""A browser keeps unsaved work by the port, so one is preferred."""
_MOST_BYTES, _MOST_BYTES_OF_A_CHANGE = 4_000_000, 10_000
_SCRIPTS = (
    "solver",
    "store",
    "canvas",
    "tools",
    "board",
    "inspector",
    "readings",
    "inputs",
    "design",
    "files",
    "editor",
)


def application(tuning: Tuning | None, port: int, start: Document | None = None) -> Flask:
    """`start` is what the page opens with: by default the tuning's model, or else nothing."""
    app, lock = Flask(__name__, static_folder=None), threading.Lock()
    app.config["MAX_CONTENT_LENGTH"] = _MOST_BYTES
    hosts = {f"{name}:{port}".removesuffix(":80") for name in (LOOPBACK, "localhost")}  # as browsers write them
    editor = _Editor(start or (storing.opened(tuning.source) if tuning else None))

    @app.before_request
    def refuse_strangers() -> None:
        """The Host keeps out a site that points its name here, and the Origin a site that posts here."""
        origin, host = request.headers.get("Origin"), request.headers.get("Host")
        if host not in hosts or (origin != f"http://{host}" and (origin or request.method != "GET")):
            abort(403)

    @app.get("/")
    def show() -> Response:
        folder = files("mechgraph.view") / "web"
        scripts: list[Any] = ["charts", *(folder / f"{name}.js" for name in _SCRIPTS)]
        text = page("mechgraph", scripts, editor.first_data(), is_served=True, style=folder / "editor.css")
        return Response(text, headers={"X-Frame-Options": "DENY", "Cache-Control": "no-store"})

    @app.post("/change")
    def change() -> dict[str, object]:
        """For programs: it tunes the model that the server was started with."""
        if (request.content_length or 0) > _MOST_BYTES_OF_A_CHANGE:
            abort(413)
        body = request.get_json()
        if not isinstance(body, dict) or not all(
            _is_change(body.get(key), n) for key, n in (("set", 2), ("move", 3)) if key in body
        ):
            abort(400)
        with lock:
            return tuning.answer(body) if tuning else {"error": "the server was started with no model that moves."}

    @app.post("/editor/<job>")
    def work(job: str) -> Response:
        if job not in editor.jobs:
            abort(404)
        try:
            found = editor.jobs[job](**request.get_json())
        except MechgraphError as error:
            found = {"error": str(error)}
        except (TypeError, KeyError, IndexError, ValueError, AttributeError, RecursionError):  # not what the page sends
            abort(400)
        return Response(json.dumps(found, separators=(",", ":")), mimetype="application/json")

    return app


class _Editor:
    """The jobs that the page can ask for."""

    def __init__(self, start: Document | None) -> None:
        self._start = start
        self._search: Any = None
        self.jobs: dict[str, Callable[..., Document]] = {
            "edit": self.edit,
            "chart": lambda model, name, drive=None: answers.chart(examined(model, drive), name),
            "plotly": lambda: {"script": plotly_script()},
            "open": storing.opened,
            "upload": lambda name, data: storing.uploaded(name, base64.b64decode(data)),
            "stamp": lambda path: {"stamp": storing.stamp(path)},
            "save": storing.saved,
            "text": lambda model, text: {"text": storing.as_text(examined(model).finished(), text)},
            "export": self.export,
            "search": self.search,
            "news": self.news,
        }

    def first_data(self) -> Document:
        """The browser keeps the work under `key`, which is the same whenever the same command is run in one folder."""
        file = self._start["file"] if self._start else {}
        key = file.get("path") or str(Path.cwd() / file.get("name", ""))
        return {"start": self._start, "key": key, "bundled": bundled_models(), "exports": list(storing.EXPORTS)}

    def edit(self, model: Any, change: Any = None, drive: str | None = None) -> Document:
        return answers.answer(examined(edited(model, change, drive) if change else model, drive))

    def export(self, model: Any, kind: str) -> Document:
        data, ending = storing.exported(model, kind)
        return {"data": base64.b64encode(data).decode(), "ending": ending}

    def search(self, **task: Any) -> Document:
        from mechgraph.view.searches import Search

        self.news(stop=True)
        self._search = Search(task)
        return self._search.news(None)

    def news(self, version: Any = None, stop: bool = False) -> Document:
        if not self._search:
            return {"is_running": False, "version": version, "problem": ""}
        if stop:
            self._search.stop()
        return self._search.news(version)


def _is_change(value: object, count: int) -> bool:
    return isinstance(value, list) and len(value) == count and isinstance(value[0], str)


def server_for(tuning: Tuning | None, port: int = 0, start: Document | None = None) -> BaseWSGIServer:
    """At a port of 0, the usual one is taken, or else any free one."""
    logging.getLogger("werkzeug").setLevel(logging.ERROR)
    listener = None
    with suppress(OSError):
        listener = None if port else socket.create_server((LOOPBACK, _USUAL_PORT))
    try:
        listener = listener or socket.create_server((LOOPBACK, port))
    except OSError as error:
        raise InputError(f"port {port} cannot be used: {error.strerror}. Choose another.") from None
    with listener:
        port = listener.getsockname()[1]
        return make_server(LOOPBACK, port, application(tuning, port, start), threaded=True, fd=listener.fileno())
