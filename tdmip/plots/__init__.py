"""Pictures. They need matplotlib, and draw on the caller's axes."""
