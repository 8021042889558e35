"""Results, and the files they are saved as."""
