"""The everyday wave climate as tables (`sheets`), `figures`, and the `sections` that hold them."""
