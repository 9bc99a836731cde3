"""Nodes, messages, and the hardware that they run on. Nothing here does I/O: a `World` does it."""
