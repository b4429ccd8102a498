"""Tables, text and the report. Private: import public names from `lifebayes`."""
