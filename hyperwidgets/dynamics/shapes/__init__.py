"""What a computed wave function says about positions and shapes."""
