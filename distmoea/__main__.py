import os
import sys

from distmoea.cli import main

if sys.path[0] == os.getcwd():  # `python -m` put it first, where a user's `resource.py` would hide Python's
    sys.path.append(sys.path.pop(0))
if __name__ == "__main__":
    main()
