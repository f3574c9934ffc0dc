"""Transition tables, with a row for each fragment: TSV, CSV and Parquet."""
