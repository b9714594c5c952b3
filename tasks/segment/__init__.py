"""What a segment is: its claims, their timing, and the judgment on them."""
