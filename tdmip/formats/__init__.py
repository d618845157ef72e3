"""One module for each file format, and `read`, which tells them apart."""
