"""Running the graph of stages: in partitions, resumably, or on a cluster."""
