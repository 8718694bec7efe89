"""From transmitted bits to LLRs: the modulations and the channel models, with their noise and their bounds."""
