"""What a load or an edit changes, worked out the same way for either store."""
