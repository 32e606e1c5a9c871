"""What callers touch: HTTP routes, file reading, plots, the web page and the command line."""
