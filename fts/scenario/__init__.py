"""What users write: the scenario, its limits and expectations, and the catalogue of what exists."""
