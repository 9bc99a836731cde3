"""From failure data to models: lives of units in the field, and the growth of software under test."""
