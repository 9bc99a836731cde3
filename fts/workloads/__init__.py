"""Workloads: the clients that ask, and the fault-free references that know the right answers."""
