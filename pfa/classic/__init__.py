"""The classic programs: decks in, listings out. Private: import from `pfa`."""
