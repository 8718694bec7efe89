"""What every method shares: the plan, the time budget, local search, the race and the library."""
