"""Mean equations."""
