"""One file a format. zerocode.codes.files chooses among them."""
