"""Bytes in, a table out."""
