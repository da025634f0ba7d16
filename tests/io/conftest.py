import pytest

import lagrangian as lg


@pytest.fixture
def path(tmp_path):
    return tmp_path / "model.mps"


@pytest.fixture
def read(path):
    """Reads a file that holds the given text or bytes."""

    def read(content, **options):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return lg.read_mps(path, **options)

    return read
