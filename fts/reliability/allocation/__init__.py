"""Redundancy allocation: how many parts, and of which kind, each subsystem of a series should get."""
