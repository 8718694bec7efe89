"""A rate-compatible code in use: what it requires at each length, and what retransmissions deliver."""
