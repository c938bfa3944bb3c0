"""A buoy in software.

`sea.py` makes the samples of an analogue buoy, and `directional.py` those of a directional one. For
`station simulate`, `streams.py` paces them, `encoders/` turns them into bytes and `ports.py` sends those.
`demo.py` sets up the station of `station demo`.
"""
