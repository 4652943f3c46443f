"""Reading and writing glTF 2.0, and the VRM extensions to it."""
