"""The study file, and the layers that it names."""
