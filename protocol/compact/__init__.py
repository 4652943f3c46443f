"""The compact codec: quantised motion, predicted from an earlier frame and range coded."""
