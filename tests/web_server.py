"""A real HTTP server on loopback, to stand for a webhook or a monitor."""

import json
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer


class Hook(BaseHTTPRequestHandler):
    def do_POST(self):
        body = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        status = self.server.statuses.pop(0) if self.server.statuses else 200
        if status is None:
            self.server.closing.wait(30)
            return
        status, reply = status if isinstance(status, tuple) else (status, None)
        if status == 200 and reply is None:
            self.server.received.append((self.path, body))
        self.send_response(status)
        self.send_header("Location", "/elsewhere")
        if self.server.retry_after:
            self.send_header("Retry-After", self.server.retry_after)
        self.end_headers()
        self.wfile.write((reply or "").encode())

    def do_GET(self):
        self.server.pings.append(self.path)
        is_scripted = self.server.statuses and self.path != "/elsewhere"
        status, reply = self.server.statuses.pop(0) if is_scripted else (200, "OK")
        self.send_response(status)
        self.end_headers()
        self.wfile.write(reply.encode())

    def log_message(self, *arguments):
        pass


@contextmanager
def web_server():
    """`statuses` are the answers to the next requests, with a body or without. None is no answer."""
    server = ThreadingHTTPServer(("127.0.0.1", 0), Hook)
    server.received, server.statuses, server.closing = [], [], threading.Event()
    server.retry_after = None
    server.pings = []
    server.url = f"http://127.0.0.1:{server.server_port}"
    threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
    try:
        yield server
    finally:
        server.closing.set()
        server.shutdown()
        server.server_close()
