"""Stata's language: a reader, a small interpreter, and statements by family, found through one registry."""
