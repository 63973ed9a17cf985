"""The steps of `read_series`, a module for each.

1. `grid`: from the bytes of a CSV or XLSX file to rows of text.
2. `table`: from those rows to a table with named columns, without titles and footers.
   `layouts` rearranges a table that does not have a dated row for each interval.
3. `columns`: which columns give the time, and which the value.
4. `starts`: from the times as written to the start of each interval on the local clock.
5. `repeats`: rows that share a start are copies, the autumn hour, or several series.
6. `changes`: the one row at a change of the clocks whose time may be an hour off.

`numbers` and `stamps` read single cells, and `calendar` knows when the clocks change.
Each step adds what it repairs or assumes to a list of notes, and raises a ValueError if in doubt.
"""
