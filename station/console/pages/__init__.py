"""The pages for people, a module to a page or to a few alike."""
