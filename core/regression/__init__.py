"""One generalised least squares problem for each step: its design, and its estimates."""
