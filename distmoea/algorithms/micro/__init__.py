"""The micro-GA, micro-GA2, and what they share."""
