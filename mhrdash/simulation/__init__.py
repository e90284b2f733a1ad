"""The paper's design: scenarios, their calibration, and simulated samples."""
