"""What the Laplacian ECG takes from a study: its sensors, its sites, and the recordings of further placements."""
