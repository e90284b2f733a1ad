"""Explore: the browser's component, and the fragment that answers it."""
