"""Private: the steps of read_table.

sources and delimited turn a file into rows of cells, layout finds the table among them, wide turns periods across
the header into rows, dating finds the dates, and numbers reads the other columns. From layout on, a table is a
DataFrame of raw cells whose index tells where each row was in the file.
"""
