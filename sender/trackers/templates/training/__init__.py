"""From a few seconds of a person to the templates that track them."""
