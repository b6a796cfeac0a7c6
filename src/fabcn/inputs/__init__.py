"""Users' files -> arrays. Each reader returns the values, and one line on how it read them.

The readers, with their own parts:
    channel_file      link_arrays, long_table
    bank              bank_table
    delay_profile
    harvester_table   harvester_columns, harvester_units

What they share, in the order in which a file passes through it:
    any file   formats; survey describes one for `fabcn inspect`
    arrays     libraries -> containers -> axes, and plausibility for what looks wrong
    tables     text and rows, or workbook -> table_search -> table -> long_columns
    words      headings, names and numerals
"""
