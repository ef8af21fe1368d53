"""Events on a three-phase network, and the record that each station makes of them. Time 0 is the event's start."""
