"""What doctests need in order to run as tests, and to print the same in any order."""

import numpy as np
import pytest

import hyperwidgets as hw


@pytest.fixture(autouse=True, scope="class")
def _own_print_options():
    with np.printoptions():  # a lesson may set them
        yield


@pytest.fixture(autouse=True)
def _doctest_names(doctest_namespace):
    doctest_namespace.update(hw=hw, np=np)
