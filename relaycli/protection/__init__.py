"""What follows from the true currents: where the fault was, and what a relay element made of it."""
