"""What a table's cells mean: their numbers, scale and level, and which rows are trials."""
