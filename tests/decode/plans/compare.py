"""Holds what C takes of a batch to what Python makes of the same records."""

import numpy as np

from tests.decode.batches import outcome


def taken_alike(decoder, records):
    """Returns how many records C took. Fails with the first on which the two differ."""
    if decoder.compiled is None:
        return 0
    in_c, declined, _ = decoder.compiled.run(records)
    taken = np.setdiff1d(np.arange(len(records)), declined).tolist()
    if outcome(in_c) != outcome(decoder._decode_each(records, taken)):
        for row in taken:
            one = records.between(row, row + 1)
            fast, slow = outcome(decoder.compiled.run(one).decoded), decoder.decode_in_python(one)
            shown = f"key {one.keys[0]!r}, headers {one.headers(0)}, value {one.values[0]!r}"
            assert fast == outcome(slow), f"{shown}:\nC      {fast}\nPython {outcome(slow)}"
        raise AssertionError("the batch differs, though none of its records does")
    return len(taken)
