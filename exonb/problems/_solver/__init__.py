"""What the exact solvers stand on. `listed.py` and `storage.py` put these parts together."""
