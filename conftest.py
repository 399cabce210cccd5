"""What doctests need in order to run as tests."""

import numpy as np
import pytest

import hyperwidgets as hw


@pytest.fixture(autouse=True)
def _doctest_names(doctest_namespace):
    doctest_namespace.update(hw=hw, np=np)
