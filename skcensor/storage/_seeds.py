"""Random generators as JSON, so that a loaded model goes on with the same random numbers."""

from typing import Any

import numpy as np
from numpy import random

from skcensor.storage._fields import member

_BIT_GENERATORS: dict[str, Any] = {
    kind.__name__: kind
    for kind in (random.MT19937, random.PCG64, random.PCG64DXSM, random.Philox, random.SFC64)
}


def write_generator(generator: random.Generator | random.RandomState) -> dict[str, Any]:
    """Return the state of a generator, without advancing it."""
    node: dict[str, Any]
    if isinstance(generator, random.RandomState):
        node = {"type": "RandomState", "state": generator.get_state(legacy=False)}
    else:
        bits = generator.bit_generator
        # Child generators come from the seed sequence, which is no part of the state.
        sequence = getattr(bits.seed_seq, "state", None)
        node = {"type": "Generator", "state": bits.state, "seed_sequence": sequence}
    if node["state"]["bit_generator"] not in _BIT_GENERATORS:
        raise TypeError(
            f"its bit generator {node['state']['bit_generator']} is not one of NumPy's. Use a "
            "whole number as the seed."
        )
    return _plain(node)


def read_generator(node: dict[str, Any]) -> random.Generator | random.RandomState:
    """Invert `write_generator`."""
    state = member(node, "state", dict)
    kind = _BIT_GENERATORS[member(state, "bit_generator", str)]
    _check_position(state)
    if node["type"] == "RandomState":
        legacy = random.RandomState(kind(0))
        legacy.set_state(state)
        return legacy
    sequence = member(node, "seed_sequence", dict, None)
    bits = kind(0 if sequence is None else random.SeedSequence(**sequence))
    bits.state = state
    return random.Generator(bits)


def _check_position(state: dict[str, Any]) -> None:
    """NumPy takes these as they come, and would read outside its buffers."""
    place, words = member(state, "state", dict).get("pos", 0), 624
    if not (0 <= place <= words and 0 <= state.get("buffer_pos", 0) <= 4):
        raise ValueError("the state of the random generator is impossible")


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range | np.ndarray):
        return [_plain(item) for item in value]
    return value.item() if isinstance(value, np.generic) else value
