"""Stata's operations on data. Each takes a Dataset and gives a new one, so a step that fails changes nothing."""
