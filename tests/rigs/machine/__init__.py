"""The state machine: random steps against a real station, checked against a model of what was sent.

`steps.py` draws and shrinks the steps, `trial.py` plays them, `model.py` knows the truth, and `invariants.py`
compares the station with it. `python -m benchmarks.soak --days 0` plays many trials.
"""
