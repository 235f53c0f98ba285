"""Prefect tasks, one for each stage: read Parquet, call the library, write Parquet, publish an artifact."""
