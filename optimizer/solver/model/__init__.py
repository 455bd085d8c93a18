"""The field's equations as arrays for the kernel, and the way back to decisions."""
