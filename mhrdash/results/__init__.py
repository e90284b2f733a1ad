"""Where a result comes from: precomputed, the cache or a live run."""
