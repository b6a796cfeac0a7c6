"""Users' files -> arrays. Each reader returns the values, and one line on how it read them.

readers     channel_file (with link_arrays, long_table), bank, delay_profile, harvester_table
arrays      formats -> containers -> axes, and plausibility for what looks wrong
tables      text, rows, workbook -> table_search -> table, with headings and numerals for the cells
"""
