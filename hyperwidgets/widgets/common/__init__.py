"""What every widget shares: the base class, background work, the look, and safe text."""
