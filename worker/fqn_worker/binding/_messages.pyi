from collections.abc import Sequence

def columns(
    messages: Sequence[object], /
) -> tuple[list[bytes | None], list[bytes | None], bytearray, list[int]]:
    """Keys; values; all offsets and then all times, as int64; and where each run starts.

    A run is consecutive records of one partition, or one message that has an error.
    """
