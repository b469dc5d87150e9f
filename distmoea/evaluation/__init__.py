"""The one way from a search's point to its score. docs/architecture.md lists the steps."""
