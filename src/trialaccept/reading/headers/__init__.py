"""What a table's headers say, and which of our columns each one is."""
