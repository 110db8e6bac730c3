"""The names that a real server on loopback answers to."""

import http.client
from urllib.parse import urlparse

from tests.browser.driver import serve

WEBSOCKET = {
    "Connection": "Upgrade",
    "Upgrade": "websocket",
    "Sec-WebSocket-Version": "13",
    "Sec-WebSocket-Key": "AAAAAAAAAAAAAAAAAAAAAA==",
}


def respond(port, host, path, headers):
    connection = http.client.HTTPConnection("127.0.0.1", port, timeout=60)
    try:
        connection.request("GET", path, headers={"Host": host, **headers})
        return connection.getresponse()
    finally:
        connection.close()


def test_only_its_own_names_and_a_proxys_whose_tls_makes_the_cookie_secure(tmp_path, monkeypatch):
    monkeypatch.setenv("RWL_ALLOWED_HOSTS", "one.test, Proxy.test:443")
    with serve(tmp_path) as address:
        port = urlparse(address).port
        own = [f"127.0.0.1:{port}", "LOCALHOST:9000", "[::1]:80", "proxy.test", "one.test:8443"]
        foreign = [f"other.test:{port}", "localhost.other.test", "localhost:1@other.test", ""]
        for path, headers, accepted in [
            ("/", {}, 200),
            ("/_stcore/health", {}, 200),
            ("/_stcore/stream", WEBSOCKET, 101),
        ]:
            found = {host: respond(port, host, path, headers).status for host in own + foreign}
            assert found == dict.fromkeys(own, accepted) | dict.fromkeys(foreign, 403)
        for scheme in ("http", "https"):
            headers = {"Accept": "text/html", "X-Forwarded-Proto": scheme}
            cookie = respond(port, "proxy.test", "/", headers).getheader("set-cookie")
            assert "HttpOnly" in cookie and ("; Secure" in cookie) == (scheme == "https")
