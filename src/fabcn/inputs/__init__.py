"""Users' files. Each reader returns the values, and one line on how it read them.

`files/` turns any file into named arrays or a table. Above it, `channels/`, `banks/`,
`delay_profiles` and `harvesters/` know what these mean. All follow the one rule of `doubt`.
"""
