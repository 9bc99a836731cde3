"""The report: one HTML file that needs nothing else. `pages` picks the page for a result."""
