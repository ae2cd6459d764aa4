"""CSV files as spreadsheets and instruments save them. Imports no numerical library."""
