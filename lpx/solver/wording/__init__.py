"""Names and numbers as a modeller reads them."""
