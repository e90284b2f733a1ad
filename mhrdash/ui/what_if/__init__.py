"""What if: a planned study, or a reported hazard ratio."""
