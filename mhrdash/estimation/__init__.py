"""A Sample in, an Estimate out. Simulated and uploaded data meet this same code."""
