"""Reading users' files: text, numbers, sheets and fronts."""
