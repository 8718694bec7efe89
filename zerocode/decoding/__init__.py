"""SIMD lanes, and the decoders that run in them."""
