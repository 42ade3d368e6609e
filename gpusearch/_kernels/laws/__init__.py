"""The laws for the direction of a flight: one in each file, and all of them in `choice`."""
