"""The lessons: copying and opening them, and checking their exercises."""
