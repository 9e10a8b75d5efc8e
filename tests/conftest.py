import os
from pathlib import Path

import jax
import pytest


@pytest.fixture
def shared_data():
    """The folder of providers' real downloads, which the project may not ship."""
    folder = os.environ.get("JAXRISK_TEST_DATA")
    if not folder:
        pytest.skip("JAXRISK_TEST_DATA is not set")
    return Path(folder)


@pytest.fixture
def x64():
    """Double precision, with silent broadcasting between ranks made an error."""
    with jax.enable_x64(True), jax.numpy_rank_promotion("raise"):
        yield
