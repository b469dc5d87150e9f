"""Getting a Ray to run on: starting a private one, or joining a cluster and shipping code to it."""
