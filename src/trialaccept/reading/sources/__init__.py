"""Files, folders, archives and frames, and the record of what was read from them."""
