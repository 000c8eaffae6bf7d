"""What a person types. click and rich are imported only in this package."""
