"""Signal processing that knows nothing of relays: arrays in, arrays out."""
