"""A folder from which facewire installs with no network: python3 run.py pack FOLDER."""
