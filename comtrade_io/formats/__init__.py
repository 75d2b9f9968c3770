"""One reader for each kind of file. Use them through `comtrade_io.read_record`."""
