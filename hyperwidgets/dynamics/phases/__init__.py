"""Eigenphases and eigenchannels: how a system evolves as its hyper-radius grows."""
