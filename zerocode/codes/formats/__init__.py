"""The file formats of codes. registry.py lists them, and recognition.py chooses the one that reads a file."""
