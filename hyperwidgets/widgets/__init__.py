"""Views of the library's results. No physics is computed here."""
