"""What setup.py and pip need to build the package. Not installed."""
