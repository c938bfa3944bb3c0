"""Tables of text as people save them: any separator, title, spelling of dates and numbers."""
