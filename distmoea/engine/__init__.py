"""Running a study on Ray. This is the only package that imports Ray; `launch` is the way in."""
