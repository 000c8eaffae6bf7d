"""One folder a method, beside the parts that every command shares."""
