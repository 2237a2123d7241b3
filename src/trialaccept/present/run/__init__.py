"""A whole run as a report, in a terminal or in a notebook."""
