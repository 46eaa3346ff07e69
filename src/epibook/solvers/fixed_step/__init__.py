"""The schemes that take steps of one given length."""
