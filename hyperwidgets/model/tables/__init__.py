"""Tables of numbers as people save them, and the curve through a table of a potential."""
