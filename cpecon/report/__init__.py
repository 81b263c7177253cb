"""Private: summaries, plots and reports. Nothing here computes a statistic."""
