import os
import sys
from pathlib import Path

import pytest

from tests.browser.firefox import firefox, firefox_path
from tests.browser.front_ends import free_port, server

pytestmark = pytest.mark.browser

_PAGE = "document.querySelector('.hw-stage > .hw-view:not(.hw-hidden)')"


def test_the_app_draws_and_takes_clicks_in_firefox(tmp_path_factory):
    if firefox_path() is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("Firefox is missing. Install it.")
    port, folder = free_port(), tmp_path_factory.mktemp
    app = [Path(sys.executable).with_name("hyperwidgets"), "app", "H", f"--port={port}"]
    with (
        server([*app, "--no-browser", "--token=test"], port, folder("app")),
        firefox(folder("firefox")) as tab,
    ):
        tab.go(f"http://127.0.0.1:{port}/?token=test")
        tab.until("document.querySelectorAll('.hw-branches .dot[d]').length == 3")
        tab.errors.clear()  # those of the front end's own start
        tab.click("[...document.querySelectorAll('button')].find(b => /Levels/.test(b.innerText))")
        tab.until(f"/Distances in S 0/.test({_PAGE}.innerText)")
        tab.until(f"{_PAGE}.querySelectorAll('.hw-ladder path.line[d]').length > 2")
        tab.click(f"{_PAGE}.querySelector('.plotarea_events')", 0.5, 0.3)
        tab.until(f"/oscillator strength 0.416197/.test({_PAGE}.innerText)")
        assert not tab.errors
