"""The tape: the raw log of every sample, in append-only, checksummed files. docs/tape.md gives the format.

Writing: writer.py appends samples as they come, and replay.py adds those of logged files. A file is never
changed afterwards, so corrections.py records a wrong clock or calibration in a small file of its own.

Reading: contents.py reads one file, and folder.py presents all the files as one `Tape`. That gives `Samples`
(samples.py), from which trace.py cuts records. checking.py looks for damage.

file_format.py defines what is on the disk.
"""
