"""Speed, memory and accuracy against their targets. Run one with `./run benchmark NAME`."""
