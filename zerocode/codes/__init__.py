"""Binary linear codes: their matrices and encoders, GF(2) algebra, analysis, file formats and named codes."""
