"""Data in memory and on disk, and the language that names and transforms them."""
