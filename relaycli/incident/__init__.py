"""Which records belong together, and how the protection did."""
