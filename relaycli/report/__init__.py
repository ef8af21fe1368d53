"""Tables, the terminal summary and plots."""
