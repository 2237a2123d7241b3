"""Meta-analysis of many pools at once, on the analysis scale."""
