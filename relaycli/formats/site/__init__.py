"""The site file: what the owner knows of recorders, circuits and lines."""
