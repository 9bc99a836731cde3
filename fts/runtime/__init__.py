"""The two runtimes, virtual and live, and the testbed logic that they share."""
