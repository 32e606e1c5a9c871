"""Reading CSV, TSV and workbooks as people save them. Start at `service.files.read`."""
