"""What doctests and notebooks need in order to run as tests."""

import os

import numpy as np
import pytest

import hyperwidgets as hw


@pytest.fixture(autouse=True)
def _doctest_names(doctest_namespace):
    doctest_namespace.update(hw=hw, np=np)


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_setup(item):
    """On a busy machine a progress bar would appear among the outputs that nbval compares."""
    if item.path.suffix == ".ipynb":
        os.environ["TQDM_DISABLE"] = "1"
    else:
        os.environ.pop("TQDM_DISABLE", None)
