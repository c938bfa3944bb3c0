"""Reading tables of text as people save them, with any separator, title, and spelling of dates and numbers.

A format's reader calls `reader.open_table`, finds the columns, and then takes the rows a block at a time.

    layout            finds the separator, the headings and the first row, from the start of the file
    headings          recognises the quantity and the unit in a heading
    rows              cuts a block of text into columns of cells, and drops totals and a cut-off last line
    cells, dates      convert a column of cells to numbers, or to times
    time_columns      finds the columns that hold the time, and combines them
    time_conventions  decides the order of day and month, and the origin of times written as numbers
    zones             converts local times to UTC, and holds a file's zone against `--timezone`
    site_columns      finds which site each row is from
    other_content     says what a file holds when it is no table of wave parameters
"""
