"""Configuration, parameters and table schemas, each defined once."""
