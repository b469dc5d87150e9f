"""Algorithms from elsewhere: users' plug-ins, and pymoo's."""
