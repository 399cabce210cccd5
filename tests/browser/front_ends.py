"""Jupyter servers on loopback, and Chromium pages that run a notebook in them."""

import json
import os
import secrets
import shutil
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import nbformat

_QUIET_CHROMIUM = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
_IDLE = "window.jupyterapp?.shell.currentWidget?.sessionContext?.session?.kernel?.status === 'idle'"


def chromium_path():
    names = [os.environ.get("CHROMIUM", ""), "chromium", "chromium-browser", "google-chrome"]
    return next(filter(None, map(shutil.which, names)), None)


@contextmanager
def chromium():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium_path(), args=_QUIET_CHROMIUM)
        try:
            yield browser
        finally:
            browser.close()


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@contextmanager
def server(command, port, folder):
    """A server with fresh settings, once it listens. Its output goes to server.log."""
    places = {
        name: str(folder / f".{name.lower()}")
        for name in (
            "JUPYTER_CONFIG_DIR",
            "JUPYTER_RUNTIME_DIR",
            "JUPYTERLAB_SETTINGS_DIR",
            "JUPYTERLAB_WORKSPACES_DIR",
        )
    }
    log = folder / "server.log"
    with log.open("w") as output:
        process = subprocess.Popen(
            command, cwd=folder, env=os.environ | places, stdout=output, stderr=output
        )
    try:
        deadline = time.monotonic() + 90
        while not _listens(port):
            assert process.poll() is None, log.read_text()
            assert time.monotonic() < deadline, log.read_text()
            time.sleep(0.1)
        yield process
    finally:
        process.terminate()
        try:
            process.wait(20)
        except subprocess.TimeoutExpired:
            process.kill()


def _listens(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


class Jupyter:
    """One server offers both JupyterLab and Notebook 7."""

    def __init__(self, browser, folder, port, token):
        self.browser, self.folder, self.token = browser, folder, token
        self.address = f"http://127.0.0.1:{port}"

    @contextmanager
    def open(self, *cells, notebook=None, front_end="lab", height=720, dark=False, run=True):
        """A page of 1280 pixels that runs these cells, or a copy of a notebook."""
        name = f"{secrets.token_hex(3)}.ipynb" if notebook is None else Path(notebook).name
        if notebook is None:
            content = nbformat.v4.new_notebook(cells=[*map(nbformat.v4.new_code_cell, cells)])
            content.metadata.kernelspec = {"name": "python3", "display_name": "Python 3"}
            nbformat.write(content, self.folder / name)
        else:
            shutil.copy(notebook, self.folder / name)
        self._set("apputils-extension/themes", theme=f"JupyterLab {'Dark' if dark else 'Light'}")
        self._set("apputils-extension/notification", fetchNews="false", checkForUpdates=False)
        self._set("notebook-extension/tracker", windowingMode="none")
        page = self.browser.new_page(viewport={"width": 1280, "height": height})
        page.set_default_timeout(60_000)
        errors = watch_console(page)
        route = "lab/tree" if front_end == "lab" else "notebooks"
        try:
            page.goto(f"{self.address}/{route}/{name}?token={self.token}&reset")
            page.wait_for_function(_IDLE)
            errors.clear()  # those of the front end's own start
            if run:
                command(page, "notebook:run-all-cells")
            yield page
            assert not errors, errors
        finally:
            page.evaluate("() => window.jupyterapp?.serviceManager.sessions.shutdownAll()")
            page.close()

    def _set(self, plugin, **settings):
        path = self.folder / f".jupyterlab_settings_dir/@jupyterlab/{plugin}.jupyterlab-settings"
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps(settings))


@contextmanager
def jupyter(browser, folder):
    port, token = free_port(), secrets.token_hex(16)
    options = [
        "--no-browser",
        "--allow-root",
        "--ip=127.0.0.1",
        f"--port={port}",
        f"--IdentityProvider.token={token}",
        "--LabApp.expose_app_in_browser=True",
        "--LabApp.news_url=None",
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
        "--LabApp.extension_manager=readonly",
        "--JupyterNotebookApp.expose_app_in_browser=True",
    ]
    with server([sys.executable, "-m", "jupyterlab", *options], port, folder):
        yield Jupyter(browser, folder, port, token)


def watch_console(page):
    """A list that fills with the errors that the page logs or throws."""
    errors = []
    page.on("console", lambda message: message.type == "error" and errors.append(message.text))
    page.on("pageerror", lambda error: errors.append(str(error)))
    return errors


def command(page, name):
    page.evaluate("name => { jupyterapp.commands.execute(name) }", name)


def centre(locator):
    box = locator.bounding_box()
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


def drag(page, start, end, *, release=True):
    page.mouse.move(*start)
    page.mouse.down()
    page.mouse.move(*end, steps=6)
    if release:
        page.mouse.up()


def press(scope, name):
    scope.get_by_role("button", name=name, exact=True).click()


def type_into(scope, label, text):
    box = scope.get_by_label(label, exact=True)
    box.fill(str(text))
    box.press("Enter")


def upload(page, scope, name, path):
    with page.expect_file_chooser() as chooser:
        scope.get_by_title(name, exact=True).click()
    chooser.value.set_files(path)


def click_chart(scope, across, down):
    """Click the first chart on show, at shares of its width and height."""
    area = scope.locator(".plotarea_events >> visible=true").first
    area.scroll_into_view_if_needed()
    box = area.bounding_box()
    scope.page.mouse.click(box["x"] + across * box["width"], box["y"] + down * box["height"])


def settle(page, selector=".hw-view"):
    """Wait until a widget is there and none is busy."""
    errors = page.locator('[data-mime-type="application/vnd.jupyter.stderr"]:has-text("Error")')
    page.locator(selector).or_(errors).first.wait_for()
    assert not errors.count(), errors.first.inner_text()[-1500:]
    for _ in range(2):  # one piece of work may start another
        page.wait_for_timeout(400)
        page.locator(".hw-busy >> visible=true").first.wait_for(state="detached")
