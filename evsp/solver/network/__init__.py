"""The instance as arrays and graphs. Knows no LP."""
