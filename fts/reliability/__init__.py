"""The analytic models. They need nothing of the simulator but its units and failure laws."""
