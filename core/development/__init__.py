"""From the estimates to the ultimates, and to the dates on which they fall due."""
