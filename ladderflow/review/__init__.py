"""`ladderflow review`: the server, its guard, and the rerun that it starts."""
