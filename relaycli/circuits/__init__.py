"""Which channels belong together, and when they change."""
