"""The tutorials: copying and opening them, and checking their exercises."""
