import pytest


@pytest.fixture(autouse=True)
def cache_dir(tmp_path, monkeypatch):
    """No test sees the user's cache, or another test's."""
    monkeypatch.setenv("MHRDASH_CACHE_DIR", str(tmp_path / "cache"))
    return tmp_path / "cache"
