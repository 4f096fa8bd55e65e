"""Files as people save them: text, cells, tables and settings, and what is wrong with them."""
