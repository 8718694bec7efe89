"""What follows the first run of belief propagation: retries, OSD and the acceptance test."""
