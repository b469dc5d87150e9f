"""What every layer may use: errors, text, settings, limits and versions."""
