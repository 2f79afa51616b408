"""What the UI's port serves of the store."""

import http.client
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from mce_pipeline.cli.service.gateway import Gateway


class Echo(BaseHTTPRequestHandler):
    def do_POST(self):
        body = self.rfile.read(int(self.headers["Content-Length"]))
        self.send_response(200)
        self.end_headers()
        self.wfile.write(self.path.encode() + body)


@pytest.fixture(scope="module")
def ask(tmp_path_factory):
    store = tmp_path_factory.mktemp("store")
    for name in (
        "reports/settlement/day.html",
        "reports/notes.txt",
        "revisions/raw/offers.html",
        "store.json",
    ):
        (store / name).parent.mkdir(parents=True, exist_ok=True)
        (store / name).write_text(name)
    (store / "reports/link.html").symlink_to(store / "revisions/raw/offers.html")
    with ThreadingHTTPServer(("127.0.0.1", 0), Echo) as echo, Gateway(0, store, echo.server_port) as gateway:

        def ask(path, body=None):
            connection = http.client.HTTPConnection(*gateway.server_address)
            connection.request("POST" if body else "GET", path, body)
            with connection.getresponse() as response:
                return response.status, response.read()

        assert gateway.server_address[0] == "127.0.0.1"
        for server in (echo, gateway):
            threading.Thread(target=server.serve_forever, daemon=True).start()
        yield ask
        for server in (echo, gateway):
            server.shutdown()


def test_a_page_is_served(ask):
    assert ask("/store/reports/settlement/day.html?x=1") == (200, b"reports/settlement/day.html")


@pytest.mark.parametrize(
    "name",
    [
        "store.json",
        "revisions/raw/offers.html",
        "reports/../revisions/raw/offers.html",
        "reports/%2e%2e/revisions/raw/offers.html",
        "reports/link.html",
        "reports/notes.txt",
        "reports/",
        "reports/%00.html",
        "reports/settlement/another_day.html",
    ],
)
def test_nothing_else_of_the_store_is(name, ask):
    assert ask(f"/store/{name}")[0] == 404


def test_the_rest_goes_to_dagster_whole(ask):
    body = bytes(range(256)) * 2000
    assert ask("/graphql", body) == (200, b"/graphql" + body)
