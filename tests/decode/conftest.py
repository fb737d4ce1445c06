from collections.abc import Iterator

import pytest

from tests.support.registry import MockRegistry


@pytest.fixture
def registry(monkeypatch, tmp_path) -> Iterator[MockRegistry]:
    # Each client would otherwise spend most of its test loading authorities that HTTP never uses.
    monkeypatch.delenv("SSL_CERT_FILE", raising=False)
    monkeypatch.setenv("SSL_CERT_DIR", str(tmp_path))
    with MockRegistry() as running:
        yield running
