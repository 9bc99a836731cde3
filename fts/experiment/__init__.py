"""Experiments: scenarios, single runs and their verdicts, and the studies made of many runs."""
