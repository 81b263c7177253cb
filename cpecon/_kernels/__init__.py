"""Compiled loops. They take and return arrays, release the GIL and know nothing of pandas."""
