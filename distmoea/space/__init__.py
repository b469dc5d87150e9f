"""Variables: their kinds, their values, and the coordinates in which a search moves."""
