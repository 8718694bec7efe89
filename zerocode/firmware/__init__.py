"""What a decoder takes on a microcontroller: the layout of its tables and workspace, and the cost model."""
