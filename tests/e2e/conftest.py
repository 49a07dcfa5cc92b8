import tempfile

import pytest

from harness import Daemon


@pytest.fixture
def daemon():
    """Not yet started. Its folder has a short path, as a socket needs."""
    with tempfile.TemporaryDirectory(prefix="ledctl-") as folder:
        instance = Daemon(folder)
        yield instance
        if instance.process:
            instance.stop()
