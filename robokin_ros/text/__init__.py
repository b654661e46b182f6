"""Files as people save them: encodings, numbers, XML, YAML fields and package:// paths."""
