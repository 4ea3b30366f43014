"""Servers on 127.0.0.1 for the tests of remote files."""

import gzip
import os
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import unquote, urlsplit

SIGNATURE = "sig=top%2Fsecret%3D%7E&expires=1"


class Handler(BaseHTTPRequestHandler):
    """Serves a folder. A path's first part says how the server behaves."""

    def do_GET(self):
        path, _, query = self.path.partition("?")
        path = urlsplit(path).path  # a proxy is sent the whole URL
        _, manner, name = unquote(path).split("/", 2)
        file = self.server.folder / name
        self.server.requests.append(name)
        if manner == "signed" and (query != SIGNATURE or self.server.expired):
            return self.answer(403)
        if manner == "private" and self.headers["Authorization"] != "Basic bWU6dG9wc2VjcmV0":
            return self.answer(401)
        if manner == "busy" and self.server.requests.count(name) == 1:
            return self.answer(503)
        if manner == "broken":
            return self.answer(500)
        if manner == "listed" and file.is_dir():
            names = [entry.name + "/" * entry.is_dir() for entry in file.iterdir()]
            links = "".join(f'<a href="{name}">x</a>' for name in ["?C=N", "../", *names])
            return self.answer(200, f"<html>{links}".encode(), {"Content-Type": "text/html"})
        if not file.is_file():
            return self.answer(404)
        content = file.read_bytes()
        if manner == "ranges" and (asked := self.headers["Range"]):
            first, last = asked.removeprefix("bytes=").split("-")
            return self.answer(
                206, content[int(first) : int(last) + 1] if first else content[-int(last) :]
            )
        if manner == "gzip":
            return self.answer(200, gzip.compress(content), {"Content-Encoding": "gzip"})
        if manner == "cut":
            return self.answer(200, content[:-2], {"Content-Length": len(content)})
        return self.answer(200, content, {"Content-Length": None} if manner == "unsized" else {})

    def answer(self, status, content=b"", headers=()):
        self.send_response(status)
        usual = {"Content-Length": len(content), "Content-Type": "application/octet-stream"}
        for name, value in (usual | dict(headers)).items():
            if value is not None:
                self.send_header(name, value)
        self.end_headers()
        self.server.sent += len(content)
        self.wfile.write(content)

    def log_message(self, *_):
        pass


@contextmanager
def running(server):
    thread = threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True)
    thread.start()
    server.url = f"http://127.0.0.1:{server.server_port}"
    try:
        yield server
    finally:
        server.shutdown()
        server.server_close()
        thread.join()


def web_server(folder):
    server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
    server.folder, server.requests, server.expired = folder, [], False
    server.sent = 0
    return running(server)


def s3_server():
    from moto.server import create_backend_app
    from werkzeug.serving import make_server

    return running(make_server("127.0.0.1", 0, create_backend_app("s3"), threaded=True))


@contextmanager
def ftp_server(folder):
    """Gives the URL of a folder that may be written."""
    from pyftpdlib.authorizers import DummyAuthorizer
    from pyftpdlib.handlers import FTPHandler
    from pyftpdlib.ioloop import IOLoop
    from pyftpdlib.servers import FTPServer

    users, has_ended = DummyAuthorizer(), threading.Event()
    users.add_user("me", "topsecret", str(folder), perm="elradfmw")
    server = FTPServer(
        ("127.0.0.1", 0), type("Own", (FTPHandler,), {"authorizer": users}), IOLoop()
    )

    def serve():
        while not has_ended.is_set():
            server.ioloop.loop(0.01, blocking=False)
        server.close_all()

    url = f"ftp://me:topsecret@127.0.0.1:{server.address[1]}"
    (thread := threading.Thread(target=serve, daemon=True)).start()
    try:
        yield url
    finally:
        has_ended.set()
        thread.join()


def isolate_from_aws(patch):
    """No credentials, no files that could hold any, and no look-up of an instance's metadata."""
    for name in list(os.environ):
        if name.upper().startswith(("AWS_", "FSSPEC_")) or name.upper().endswith("_PROXY"):
            patch.delenv(name)
    for name in ("AWS_CONFIG_FILE", "AWS_SHARED_CREDENTIALS_FILE", "BOTO_CONFIG"):
        patch.setenv(name, os.devnull)
    patch.setenv("AWS_EC2_METADATA_DISABLED", "true")
    patch.setenv("AWS_DEFAULT_REGION", "us-east-1")
    patch.setattr("fsspec.config.conf", {})
