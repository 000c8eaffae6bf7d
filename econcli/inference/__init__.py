"""Variances, tests and resampling, written once for every estimator."""
