"""The weight diagram."""
