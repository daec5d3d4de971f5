"""The event loop over any diagram."""
