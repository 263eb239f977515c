"""A fitted model as one HTML page. Users reach `write_report` from the top of the package."""
