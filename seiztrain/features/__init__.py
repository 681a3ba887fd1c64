"""Pure functions on batched tensors."""
