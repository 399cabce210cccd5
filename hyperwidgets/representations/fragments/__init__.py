"""The ways in which three bodies come apart."""
