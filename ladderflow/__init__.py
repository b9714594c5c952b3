"""Month-end claims reserving."""
