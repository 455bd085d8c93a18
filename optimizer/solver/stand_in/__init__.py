"""A first plan for a large gathered field under a pressure model, from the nearest field that the kernel takes."""
