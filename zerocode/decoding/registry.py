"""Every decoder by name."""

from zerocode.decoding import belief_propagation, list_decoding

_ALL = (
    *belief_propagation.KINDS,
    list_decoding.LIST,
    list_decoding.SUCCESSIVE_CANCELLATION,
)
DECODERS = {kind.name: kind for kind in _ALL}
