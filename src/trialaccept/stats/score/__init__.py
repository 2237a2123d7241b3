"""Score tests: `tables` has Miettinen and Nurminen's, and `inversion` turns any into intervals."""
