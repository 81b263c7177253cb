"""One module per method. The public names are exported from `cpecon`."""
