"""Group sequential designs: `bounds` solves for what `crossing` integrates."""
