"""A results folder: Parquet files and a manifest, on any `pyarrow.fs` file system. docs/results.md is the format."""
