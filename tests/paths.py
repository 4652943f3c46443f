"""Where the tests' own files are."""

from pathlib import Path

GOLDEN = Path(__file__).with_name("golden")
