"""The UI's one port. It serves the store's reports and Data Docs, and passes all else to Dagster.

Sharing the port lets a link be relative, so that it works through any tunnel or proxy that the UI does.
"""

import socket
import threading
from contextlib import suppress
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import unquote, urlsplit

from mce_pipeline.store.catalog import PAGES_URL

LOOPBACK = "127.0.0.1"
_FOLDERS = ("reports", "data_docs")
_TYPES = {".html": "text/html; charset=utf-8", ".js": "text/javascript; charset=utf-8"}
_CHUNK_BYTES = 65536


class Gateway(ThreadingHTTPServer):
    request_queue_size = 128  # the UI asks for its scripts all at once

    def __init__(self, port: int, store: Path, dagster_port: int) -> None:
        self.store = store
        self.dagster_port = dagster_port
        super().__init__((LOOPBACK, port), _Handler)

    def page(self, name: str) -> Path:
        """Finds a page. Links are followed first, so that neither they nor `..` lead out of its folders."""
        path = (self.store / name).resolve()
        inside = any(path.is_relative_to((self.store / folder).resolve()) for folder in _FOLDERS)
        if not inside or path.suffix not in _TYPES:
            raise FileNotFoundError(name)
        return path


class _Handler(BaseHTTPRequestHandler):
    server: Gateway

    def _answer(self) -> None:
        with suppress(ConnectionError):
            if self.path.startswith(PAGES_URL):
                name = urlsplit(self.path).path.removeprefix(PAGES_URL)
                self._send_page(unquote(name))
            else:
                self._pass_on()

    do_GET = do_HEAD = do_POST = do_OPTIONS = _answer

    def _send_page(self, name: str) -> None:
        try:
            path = self.server.page(name)
            content = path.read_bytes()
        except (OSError, ValueError):
            self.send_error(HTTPStatus.NOT_FOUND, explain="The store has no such page.")
            return
        self.send_response(HTTPStatus.OK)
        self.send_header("Content-Type", _TYPES[path.suffix])
        self.send_header("Content-Length", str(len(content)))
        self.send_header("Cache-Control", "no-store")  # a report is rewritten with each revision
        # Pages quote what participants sent, and share the UI's origin, so they may call nothing.
        self.send_header(
            "Content-Security-Policy", "connect-src 'none'; form-action 'none'; frame-src 'none'"
        )
        self.end_headers()
        if self.command != "HEAD":
            self.wfile.write(content)

    def _pass_on(self) -> None:
        if "Upgrade" not in self.headers:  # a later request on this connection might be for a page
            del self.headers["Connection"]
            self.headers["Connection"] = "close"
        headers = [f"{name}: {value}" for name, value in self.headers.items()]
        head = [self.requestline, *headers, "", ""]
        with socket.create_connection((LOOPBACK, self.server.dagster_port)) as dagster:
            dagster.sendall("\r\n".join(head).encode("latin-1"))
            sender = threading.Thread(target=self._send_the_rest, args=(dagster,), daemon=True)
            sender.start()
            try:
                while chunk := dagster.recv(_CHUNK_BYTES):
                    self.wfile.write(chunk)
            finally:
                with suppress(OSError):
                    self.connection.shutdown(socket.SHUT_RD)
                sender.join()

    def _send_the_rest(self, dagster: socket.socket) -> None:
        with suppress(OSError):
            while chunk := self.rfile.read1(_CHUNK_BYTES):
                dagster.sendall(chunk)
            dagster.shutdown(socket.SHUT_WR)

    def log_message(self, format: str, *args: object) -> None:
        """Requests are not logged."""
