"""What the pilot is told about a finished plan, whether it is new or was stored."""
