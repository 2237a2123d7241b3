"""What a plugin is made of, how plugins are found, and how their faults are contained."""
