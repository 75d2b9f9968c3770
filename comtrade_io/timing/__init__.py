"""Times taken from a record: faults, status edges, and the offset between two records."""
