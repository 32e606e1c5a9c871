"""What only a worker does: take messages, hold leases, compute, and store the outcomes."""
