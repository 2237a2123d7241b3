"""Group sequential designs: `bounds` and `classical` solve for what `crossing` integrates."""
