"""Text formats that write out every entry of a table: dense matrices and quasi-cyclic shift tables."""
