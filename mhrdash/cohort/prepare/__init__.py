"""A table and a Specification in, a Cohort out. `cohort.py` runs the steps in order."""
