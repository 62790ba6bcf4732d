"""Tables on disk: reading them in any format, and writing CSV."""
