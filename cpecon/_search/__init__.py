"""Searches for the best partition: the Python side of the segmentation kernels."""
