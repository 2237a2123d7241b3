"""One comparison in words and pictures."""
