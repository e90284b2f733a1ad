"""A study that is being planned, in calendar time. docs/planning.md has the model."""
