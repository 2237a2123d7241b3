"""How a table is laid out, and bringing it to one comparison in each row."""
