"""What every layer shares: columns, settings, errors and helpers for frames."""
