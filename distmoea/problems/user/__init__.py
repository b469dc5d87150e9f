"""Reaching users' code: loading and fingerprinting it, commands, child processes and pymoo's problems."""
