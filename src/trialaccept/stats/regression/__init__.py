"""Models of patients: `cox`, `linear`, and `identification` for why one has no estimate."""
