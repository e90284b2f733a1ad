"""What if: a planned study, a reported hazard ratio, or the methods in a design of one's own."""
