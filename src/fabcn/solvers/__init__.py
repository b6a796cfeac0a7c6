"""The schemes, over two back ends."""
