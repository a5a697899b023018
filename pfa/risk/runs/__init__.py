"""Units that have run under several duties, by Miner's sum of t / L over the duties, for the same part under each."""
