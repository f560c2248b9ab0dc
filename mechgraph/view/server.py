"""The server of a tuning page. It listens on loopback only, answers only its own page, and serves no file."""

import logging
import socket
import threading

from flask import Flask, Response, abort, request
from werkzeug.serving import BaseWSGIServer, make_server

from mechgraph.errors import InputError
from mechgraph.report.pages import page
from mechgraph.view.tuning import Tuning

LOOPBACK = "127.0.0.1"


def application(tuning: Tuning, port: int) -> Flask:
    app, lock = Flask(__name__, static_folder=None), threading.Lock()
    app.config["MAX_CONTENT_LENGTH"] = 10_000
    hosts = {f"{name}:{port}".removesuffix(":80") for name in (LOOPBACK, "localhost")}  # as browsers write them

    @app.before_request
    def refuse_strangers() -> None:
        """The Host keeps out a site that points its name here, and the Origin a site that posts here."""
        origin, host = request.headers.get("Origin"), request.headers.get("Host")
        if host not in hosts or (origin != f"http://{host}" and (origin or request.method != "GET")):
            abort(403)

    @app.get("/")
    def show() -> Response:
        with lock:
            data = tuning.scene | {"version": tuning.version}
        text = page(tuning.model.name, ["charts", "report", "live"], data, is_served=True)
        return Response(text, headers={"X-Frame-Options": "DENY", "Cache-Control": "no-store"})

    @app.post("/change")
    def change() -> dict[str, object]:
        body = request.get_json()
        if not isinstance(body, dict) or not all(
            _is_change(body.get(key), n) for key, n in (("set", 2), ("move", 3)) if key in body
        ):
            abort(400)
        with lock:
            return tuning.answer(body)

    return app


def _is_change(value: object, count: int) -> bool:
    return isinstance(value, list) and len(value) == count and isinstance(value[0], str)


def server_for(tuning: Tuning, port: int = 0) -> BaseWSGIServer:
    """At a port of 0, any free one is taken."""
    logging.getLogger("werkzeug").setLevel(logging.ERROR)
    try:
        listener = socket.create_server((LOOPBACK, port))
    except OSError as error:
        raise InputError(f"port {port} cannot be used: {error.strerror}. Choose another.") from None
    with listener:
        port = listener.getsockname()[1]
        return make_server(LOOPBACK, port, application(tuning, port), threaded=True, fd=listener.fileno())
