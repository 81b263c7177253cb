"""Tests for a change. The public names are exported from `cpecon`."""
