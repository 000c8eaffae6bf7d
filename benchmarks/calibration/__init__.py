"""Seeded Monte Carlo studies of each command's inference. Each module has `studies() -> Iterator[Study]`."""
