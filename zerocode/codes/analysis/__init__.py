"""The analysis of a code's structure: degrees, cycles, minimum distance, low-weight codewords and trapping sets."""
