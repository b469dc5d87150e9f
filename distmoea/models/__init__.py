"""Values in, outputs out. Nothing here knows an objective or a limit, and nothing outside asks a model's kind."""
