"""What a code is like: its degrees, cycles, minimum distance, low-weight codewords and trapping sets."""
