"""The one field engine: stations, rules and the map grid all get their fields here."""
