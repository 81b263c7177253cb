"""Private: long-run variances, limit laws and intervals, on plain arrays."""
