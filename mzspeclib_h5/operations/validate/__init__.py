"""The rules of the standard, checked over batches."""
