"""Pictures of estimates. Matplotlib is imported on use."""
