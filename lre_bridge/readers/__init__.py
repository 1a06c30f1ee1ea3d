"""Reading recorded vectors: text, SQLite, exports, tables of numbers and scave's frames."""
