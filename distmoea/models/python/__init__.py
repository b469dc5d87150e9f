"""Python functions as models: loading, calling, reading what they return, and their fingerprints."""
