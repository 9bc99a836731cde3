"""One run: bring a system to an age, strike, let it settle, judge."""
