"""Design waves as tables (`sheets`), `figures`, a `recommendation`, and the `sections` that hold them."""
