"""Which decoder reads which format."""

from fqn_worker.decode.decoder import Decoder
from fqn_worker.decode.json_records import JsonDecoder
from fqn_worker.decode.settings import InputSettings
from fqn_worker.errors import FqnError


def make_decoder(settings: InputSettings) -> Decoder:
    """Raises FqnError if the format needs an extra that is not installed."""
    if settings.format != "json":
        raise FqnError(f"no decoder for format {settings.format}")
    return JsonDecoder(settings)
