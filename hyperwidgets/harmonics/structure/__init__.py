"""What a basis is made of: its angle tree, its labels and its coupling."""
