"""A stock Firefox over WebDriver BiDi; Playwright drives only its own build."""

import json
import shutil
import time
from contextlib import contextmanager
from itertools import count

import websocket

from tests.browser.front_ends import free_port, server


def firefox_path():
    return shutil.which("firefox-esr") or shutil.which("firefox")


class Tab:
    """One tab of 1280 by 720 pixels. `errors` fills with what it logs or throws."""

    def __init__(self, connection):
        self._connection, self._ids, self.errors = connection, count(), []
        self._send("session.new", capabilities={})
        self._send("session.subscribe", events=["log.entryAdded"])
        self._context = self._send("browsingContext.create", type="tab")["context"]
        size = {"width": 1280, "height": 720}
        self._send("browsingContext.setViewport", context=self._context, viewport=size)

    def go(self, url):
        self._send("browsingContext.navigate", context=self._context, url=url, wait="complete")

    def until(self, expression, seconds=90):
        """The first true value of a JavaScript expression."""
        deadline, target = time.monotonic() + seconds, {"context": self._context}
        while time.monotonic() < deadline:
            script = f"JSON.stringify(({expression}) || null)"
            reply = self._send(
                "script.evaluate", expression=script, target=target, awaitPromise=False
            )
            if value := json.loads(reply.get("result", {}).get("value", "null")):
                return value
            time.sleep(0.2)
        raise TimeoutError(expression)

    def click(self, element, across=0.5, down=0.5):
        """With the mouse, at shares of the width and height of what an expression gives."""
        box = self.until(f"({element})?.getBoundingClientRect()")
        x, y = round(box["x"] + across * box["width"]), round(box["y"] + down * box["height"])
        steps = [{"type": "pointerMove", "x": x, "y": y}]
        steps += [{"type": kind, "button": 0} for kind in ("pointerDown", "pointerUp")]
        mouse = {"type": "pointer", "id": "mouse", "actions": steps}
        self._send("input.performActions", context=self._context, actions=[mouse])

    def _send(self, method, **params):
        number = next(self._ids)
        self._connection.send(json.dumps({"id": number, "method": method, "params": params}))
        while (message := json.loads(self._connection.recv())).get("id") != number:
            if message.get("params", {}).get("level") == "error":
                self.errors.append(message["params"]["text"])
        assert message["type"] == "success", message
        return message["result"]


@contextmanager
def firefox(folder):
    port = free_port()
    options = ["--headless", "--no-remote", f"--remote-debugging-port={port}"]
    with server([firefox_path(), *options, "--profile", str(folder)], port, folder):
        address = f"ws://127.0.0.1:{port}/session"
        connection = websocket.create_connection(address, timeout=90, suppress_origin=True)
        try:
            yield Tab(connection)
        finally:
            connection.close()
