"""Error rates far below what plain sampling reaches, and the sets of bits behind them."""
