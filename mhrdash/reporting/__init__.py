"""What a person sees: styles, charts, tables, sentences and the report."""
