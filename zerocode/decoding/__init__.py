"""The decoders, and the SIMD layer that lets each of them work on 32 frames at once."""
