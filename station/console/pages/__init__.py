"""The routes of the pages for people. Each gathers values and fills the template of the same name."""
