"""Mechanisms that several architectures share."""
