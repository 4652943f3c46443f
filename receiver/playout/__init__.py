"""From frames that arrive late, lost or out of order to a smooth face and unbroken sound."""
