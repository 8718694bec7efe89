"""Binary containers, which hold a matrix or a file of another format: MATLAB, NumPy and gzip files."""
