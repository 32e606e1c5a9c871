"""Reading a file, in three steps. Start at `service.files.read.read_file`.

formats/  any file -> delimited text in UTF-8, or Parquet's typed columns
table/    either -> the cells of the wanted columns, without the rows that are not data
values/   those cells -> numbers, dates and labels
"""
