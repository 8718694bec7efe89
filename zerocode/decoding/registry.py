"""Every decoder by name."""

from zerocode.decoding import belief_propagation, list_decoding

_ALL = (
    belief_propagation.SUM_PRODUCT,
    belief_propagation.MIN_SUM,
    belief_propagation.NORMALISED_MIN_SUM,
    belief_propagation.OFFSET_MIN_SUM,
    list_decoding.LIST,
    list_decoding.SUCCESSIVE_CANCELLATION,
)
DECODERS = {kind.name: kind for kind in _ALL}
