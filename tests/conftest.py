import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("quick", derandomize=True, max_examples=150, deadline=None, database=None)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def data():
    """The folder of public instances, which are other people's and not in the repository."""
    folder = Path(os.environ.get("NEAROPT_DATA", Path(__file__).parents[2] / "shared" / "data"))
    if not (folder / "optima.csv").exists():
        pytest.skip("the public instances are absent; set NEAROPT_DATA to their folder")
    return folder


@pytest.fixture
def no_enumeration(monkeypatch):
    """Tiny instances go through the real search, and not through trying every choice."""
    monkeypatch.setattr("nearopt.toolbox.subsets.MOST_TRIED", 0)


@pytest.fixture
def write(tmp_path):
    def write(content, name="input.csv"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write
