"""Tables, figures and pages, from the results folder alone: never the engine, the algorithms or the user's code."""
