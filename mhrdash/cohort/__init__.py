"""A researcher's own file: read, prepare, analyse."""
