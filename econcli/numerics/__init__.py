"""Arithmetic on arrays that several estimators share."""
