import os

import pytest

from tests.browser import front_ends


@pytest.fixture(scope="module")
def browser():
    if front_ends.chromium_path() is None:
        message = "Chromium is missing. Install it, or set CHROMIUM to its path, to run this test."
        (pytest.fail if os.environ.get("CI") else pytest.skip)(message)
    with front_ends.chromium() as browser:
        yield browser


@pytest.fixture(scope="module")
def jupyter(browser, tmp_path_factory):
    from playwright.sync_api import expect

    expect.set_options(timeout=45_000)
    with front_ends.jupyter(browser, tmp_path_factory.mktemp("jupyter")) as server:
        yield server
