"""Reading tables of numbers, from text and from workbooks."""
