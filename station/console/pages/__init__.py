"""The routes of the pages for people. Each gathers values and fills one of the templates."""
