"""The station's own rules of quality, a kind of fault to a module."""
