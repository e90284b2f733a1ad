"""What an estimator does in an infinite sample. docs/theory.md has the derivations."""
