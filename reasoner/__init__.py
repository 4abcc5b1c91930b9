"""Facts, rules and time in; states, alerts and their explanations out. No I/O, no clock."""
