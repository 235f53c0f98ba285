"""From a path or a DataFrame, in any format and encoding, to sheets."""
