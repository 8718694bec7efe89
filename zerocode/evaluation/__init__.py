"""How the search scores a design: its loss, the sampling SNR, the effort, and the paired test."""
