"""A planned study in words: its answer, its cautions and its protocol."""
