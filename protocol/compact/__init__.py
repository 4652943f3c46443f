"""The compact codec: quantised motion, predicted from an acknowledged frame and range coded."""
