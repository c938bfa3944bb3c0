"""Charts as plain data, which `templates/chart.html` draws in SVG."""
