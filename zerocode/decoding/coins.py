"""The name under which the C exporter reads `fixed_point.HASH_MULTIPLIER`."""

from zerocode.decoding.fixed_point import HASH_MULTIPLIER

MULTIPLIER = HASH_MULTIPLIER
