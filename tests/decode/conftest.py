from collections.abc import Iterator

import pytest

from fqn_worker.decode import Decoder
from tests.decode.plans.compare import taken_alike
from tests.support.registry import MockRegistry


@pytest.fixture
def registry(monkeypatch, tmp_path) -> Iterator[MockRegistry]:
    # Each client would otherwise spend most of its test loading authorities that HTTP never uses.
    monkeypatch.delenv("SSL_CERT_FILE", raising=False)
    monkeypatch.setenv("SSL_CERT_DIR", str(tmp_path))
    with MockRegistry() as running:
        yield running


@pytest.fixture(autouse=True)
def _both_decoders(monkeypatch):
    """Whatever any test here has C decode, Python must decode alike."""
    decode = Decoder.decode

    def checked(decoder, records):
        decoded = decode(decoder, records)
        if decoded.declined < len(records):
            taken_alike(decoder, records)
        return decoded

    monkeypatch.setattr(Decoder, "decode", checked)
